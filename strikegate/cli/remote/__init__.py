"""The parts of `strikegate ctl`."""
