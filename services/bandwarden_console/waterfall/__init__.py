"""A station's levels over any period and span: as a picture, and as a measured signal."""
