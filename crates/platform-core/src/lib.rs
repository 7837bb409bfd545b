//! Signatures, parsers and replies of 4399, 4399 H5, Junhai, Cubejoy and VRonline, without I/O.
