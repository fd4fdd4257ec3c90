"""The parts of engine_speed.py."""
