"""Other models of the fleet's CPUE, compared with the main one."""
