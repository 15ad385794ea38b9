"""Fees, margin, exercise, settlement and capital adjustments."""
