"""The words that cannot name a Verilog-A module, in lower case."""

_KEYWORDS = """
above abs absdelay absdelta abstol access acos acosh ac_stim aliasparam always analog analysis and asin asinh
assert assign atan atan2 atanh automatic begin branch buf bufif0 bufif1 case casex casez ceil cell cmos config
connect connectmodule connectrules continuous cos cosh cross ddt ddt_nature ddx deassign default defparam
design disable discipline discrete domain driver_update edge else end endcase endconfig endconnectrules
enddiscipline endfunction endgenerate endmodule endnature endparamset endprimitive endspecify endtable endtask
event exclude exp expm1 final_step flicker_noise floor flow for force forever fork from function generate
genvar ground highz0 highz1 hypot idt idtmod idt_nature if ifnone incdir include inf initial initial_step
inout input instance integer join laplace_nd laplace_np laplace_zd laplace_zp large last_crossing liblist
library limexp ln ln1p localparam log macromodule max medium merged min module nand nature negedge
net_resolution nmos noise_table noise_table_log nor noshowcancelled not notif0 notif1 or output parameter
paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent rcmos real realtime reg release repeat resolveto rnmos rpmos rtran rtranif0 rtranif1
scalared showcancelled signed sin sinh slew small specify specparam split sqrt string strong0 strong1 supply0
supply1 table tan tanh task time timer tran tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units
unsigned use uwire vectored wait wand weak0 weak1 while white_noise wire wor wreal xnor xor zi_nd zi_np zi_zd
zi_zp
"""
# The disciplines, natures and access functions of disciplines.vams.
_DISCIPLINES = """
logic ddiscrete electrical voltage current magnetic thermal kinematic kinematic_v rotational rotational_omega
charge flux magneto_motive_force temperature power position velocity acceleration impulse angle
angular_velocity angular_acceleration angular_force v i q phi mmf temp pwr pos vel acc imp f theta omega alpha
tau
"""
# A simulator would take a model of one of these types for its own device.
_DEVICE_TYPES = """
r res c l d npn pnp njf pjf nmf pmf nhfet phfet nsoi psoi vdmos sw csw urc ltra txl cpl
resistor capacitor inductor diode vsource isource
"""
RESERVED_WORDS = frozenset(f"{_KEYWORDS} {_DISCIPLINES} {_DEVICE_TYPES}".split())
