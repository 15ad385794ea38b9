"""The back end that forwards accepted flow to outside venues over FIX."""
