"""What a map is made of: a layer of values, their places among the boundaries, their colours, and the drawing."""
