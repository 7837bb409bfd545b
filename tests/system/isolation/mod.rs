//! One game's trouble is not another's. Each test keeps the trouble up until the other game has been served.

mod hosts;
mod locks;
