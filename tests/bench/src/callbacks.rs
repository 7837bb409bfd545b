//! Distinct, signed 4399 callbacks.

use md5::{Digest, Md5};
use rand::prelude::*;

pub const SECRET: &str = "benchmark-secret-0123456789";
const PLAYERS: u32 = 50_000;
const ORDER_PREFIX: &str = "g20261221";

pub struct Callbacks {
    games: u32,
    next: u64,
    rng: StdRng,
}

impl Callbacks {
    pub fn new(games: u32) -> Self {
        Self {
            games,
            next: 0,
            rng: StdRng::seed_from_u64(1),
        }
    }

    /// How many have been made, which is also the number of the next.
    pub fn made(&self) -> u64 {
        self.next
    }

    /// Whole HTTP requests, made ahead so that signing costs the measurement nothing.
    pub fn requests(&mut self, count: usize) -> Vec<Vec<u8>> {
        (0..count).map(|_| self.request()).collect()
    }

    fn request(&mut self) -> Vec<u8> {
        let (order, mark) = (
            format!("{ORDER_PREFIX}{:012}", self.next),
            format!("ord_{:012}", self.next),
        );
        self.next += 1;
        let player = self.rng.random_range(0..PLAYERS);
        let (game, uid, time) = (player % self.games, 100_000 + player, 1_790_000_000);
        let sign = hex::encode(Md5::digest(format!("{order}{uid}6601{SECRET}{mark}{time}")));
        format!(
            "GET /callback/g{game}/sdk?orderid={order}&p_type=7&uid={uid}&money=6&gamemoney=60&serverid=1\
             &mark={mark}&time={time}&sign={sign} HTTP/1.1\r\nHost: localhost\r\n\r\n"
        )
        .into_bytes()
    }
}

/// The number of the callback with this platform order id.
pub fn number_of(order: &str) -> Option<usize> {
    order.strip_prefix(ORDER_PREFIX)?.parse().ok()
}
