//! Distinct requests, made ahead so that signing costs the measurement nothing.

use md5::{Digest, Md5};
use rand::prelude::*;
use topup_harness::api_key;

use crate::load::Load;

pub const SECRET: &str = "benchmark-secret-0123456789";
pub const APP_ID: &str = "1001";
const PLAYERS: u32 = 50_000;
const ORDER_PREFIX: &str = "g20261221";
const ACKNOWLEDGED: &str = r#""status":2"#;

pub struct Callbacks {
    games: u32,
    /// The server id in 4399's callbacks.
    pub server: u32,
    next: u64,
    rng: StdRng,
    /// Of the latest callbacks.
    payers: Vec<u32>,
}

impl Callbacks {
    pub fn new(games: u32) -> Self {
        Self {
            games,
            server: 1,
            next: 0,
            rng: StdRng::seed_from_u64(1),
            payers: Vec::new(),
        }
    }

    /// How many have been made, which is also the number of the next.
    pub fn made(&self) -> u64 {
        self.next
    }

    /// 4399 callbacks that name no order made at checkout.
    pub fn without_orders(&mut self, count: usize) -> Load {
        let payments = self.payments(count);
        let callback = |(number, uid)| self.of_4399(number, uid, &format!("ord_{number:012}"));
        Load::new(payments.into_iter().map(callback), ACKNOWLEDGED)
    }

    /// Checkouts in the first game, for which topup makes the order ids.
    pub fn checkouts(&mut self, count: usize) -> Load {
        let checkout = |(_, uid)| {
            let body = format!(
                r#"{{"channel":"sdk","player":"sdk:{uid}","server_id":"1","role_id":"r{uid}","amount_fen":600,"product_id":"gem60","product_name":"60 gems"}}"#
            );
            post("/orders", "", &body)
        };
        Load::new(self.payments(count).into_iter().map(checkout), "order_id")
    }

    /// The callbacks that pay the latest checkouts, given those checkouts' replies.
    pub fn paying(&self, replies: &[String]) -> Load {
        let first = self.next - replies.len() as u64;
        let callback = |((reply, uid), number): ((&String, &u32), u64)| {
            let mark = reply.split('"').find(|text| text.starts_with("ord_"));
            self.of_4399(number, *uid, mark.unwrap_or_default())
        };
        let checkouts = replies.iter().zip(&self.payers).zip(first..);
        Load::new(checkouts.map(callback), ACKNOWLEDGED)
    }

    /// A spend of all that each of the latest callbacks granted.
    pub fn spends(&self) -> Load {
        let spend = |uid| {
            let key = format!("Idempotency-Key: {:032x}\r\n", rand::random::<u128>());
            post(
                &format!("/wallets/sdk:{uid}/spend"),
                &key,
                r#"{"server_id":"1","coins":60}"#,
            )
        };
        Load::new(self.payers.iter().map(spend), "balance")
    }

    /// Requests for the first game's feed, no two for the same page.
    pub fn feed_pages(count: usize) -> Load {
        let page = |after| {
            let key = format!("\r\nAuthorization: Bearer {}\r\n\r\n", api_key("g0"));
            get(&format!("/v1/games/g0/events?after={after}")).replace("\r\n\r\n", &key)
        };
        Load::new((0..count).map(page), "sequence")
    }

    /// Callbacks of the 360 store, which is a recipe, in the first game.
    pub fn of_a_recipe(&mut self, count: usize) -> Load {
        let callback = |(number, uid)| {
            let order = format!("{ORDER_PREFIX}{number:012}");
            let signed =
                format!("600#{APP_ID}#ord_{number:012}#success#{order}#gem60#md5#{uid}#{SECRET}");
            let sign = hex::encode(Md5::digest(signed));
            get(&format!(
                "/callback/g0/store?app_key={APP_ID}&product_id=gem60&amount=600&user_id={uid}&order_id={order}\
                 &gateway_flag=success&sign_type=md5&app_order_id=ord_{number:012}&sign={sign}"
            ))
        };
        Load::new(
            self.payments(count).into_iter().map(callback),
            r#""status":"ok""#,
        )
    }

    /// The number and the payer of each new payment.
    fn payments(&mut self, count: usize) -> Vec<(u64, u32)> {
        let payer = |_| 100_000 + self.rng.random_range(0..PLAYERS);
        self.payers = (0..count).map(payer).collect();
        let first = self.next;
        self.next += count as u64;
        (first..).zip(self.payers.iter().copied()).collect()
    }

    fn of_4399(&self, number: u64, uid: u32, mark: &str) -> String {
        let (game, server, time) = (uid % self.games, self.server, 1_790_000_000);
        let order = format!("{ORDER_PREFIX}{number:012}");
        let sign = hex::encode(Md5::digest(format!(
            "{order}{uid}660{server}{SECRET}{mark}{time}"
        )));
        get(&format!(
            "/callback/g{game}/sdk?orderid={order}&p_type=7&uid={uid}&money=6&gamemoney=60&serverid={server}\
             &mark={mark}&time={time}&sign={sign}"
        ))
    }
}

fn get(target: &str) -> String {
    format!("GET {target} HTTP/1.1\r\nHost: localhost\r\n\r\n")
}

fn post(path: &str, headers: &str, body: &str) -> String {
    format!(
        "POST /v1/games/g0{path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {}\r\n{headers}\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        api_key("g0"),
        body.len()
    )
}

/// The number of the callback with this platform order id.
pub fn number_of(order: &str) -> Option<usize> {
    order.strip_prefix(ORDER_PREFIX)?.parse().ok()
}
