"""One card for many sizes: size terms, their choice by cross-validation, and odd devices."""
