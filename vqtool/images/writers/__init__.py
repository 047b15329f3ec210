"""One module for each way of writing. Each is given a picture that its format can hold."""
