"""What lets a run be stopped and taken up again."""
