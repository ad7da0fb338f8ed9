"""The examples of Lefevre's paper, and measurements of the searches."""
