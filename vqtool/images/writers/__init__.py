"""One module for each way of writing. Each is given a picture and metadata that its format can hold."""
