"""The exponent of CPUE on biomass."""
