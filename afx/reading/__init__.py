"""From a file to a Recording in mV with standard lead names, whichever reader opens it."""
