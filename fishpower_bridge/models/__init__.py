"""Formulas, designs and engines, which all end in one `Fit`. No fisheries, files or R."""
