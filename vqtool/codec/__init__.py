"""Picture to file and back: all that lies between an image's samples and a scheme's layers."""
