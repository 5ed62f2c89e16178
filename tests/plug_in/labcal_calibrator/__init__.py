"""An example plug-in: a sensor on a hand-held calibrator, read by a made-up recorder."""
