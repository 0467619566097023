"""`Model`, `Fit`, and what works on any of them: saving, comparing, calibrating and refitting."""
