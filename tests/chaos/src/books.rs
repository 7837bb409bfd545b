//! What the database says, read with plain SQL.

use std::collections::BTreeMap;

use serde_json::Value;
use topup_harness::Sql;

use crate::{
    check::{PaymentKey, WalletKey},
    rounds::FILE_TIME_MS,
};

/// One ledger entry that changes a wallet for a payment. They are in the order that they were made.
#[derive(Clone, Debug)]
pub struct Grant {
    pub key: PaymentKey,
    pub wallet: WalletKey,
    pub amount_fen: i64,
    pub coins: i64,
}

#[derive(Debug, Default)]
pub struct Books {
    pub grants: Vec<Grant>,
    pub wallets: BTreeMap<WalletKey, i64>,
    /// Whatever sets a payment apart from an ordinary grant: any other status, `filed` if it has a settlement
    /// file's time, and `conflict` if it has such a finding.
    pub marks: Vec<(PaymentKey, String)>,
}

impl Books {
    pub async fn read(sql: &Sql) -> Self {
        // An entry with no granted payment gets an empty key, and so counts as one that nobody paid for.
        let grants = "
            SELECT p.game AS paid_in, p.channel, p.platform_order_id, p.amount_fen, w.game, w.player, w.server_id, e.coins
            FROM ledger_entries e
            JOIN wallets w ON w.id = e.wallet_id
            LEFT JOIN corrections c ON c.id = e.transfer_id AND e.kind IN ('takeback', 'regrant')
            LEFT JOIN payments p ON p.id = coalesce(c.payment_id, e.transfer_id) AND p.status IN ('fulfilled', 'reversed', 'grant_withdrawn')
            ORDER BY e.kind <> 'grant', c.revision, e.coins";
        let grant = |row: Value| Grant {
            key: texts(&row, ["paid_in", "channel", "platform_order_id"]),
            wallet: wallet_key(&row),
            amount_fen: number(&row, "amount_fen"),
            coins: number(&row, "coins"),
        };
        let wallets = sql
            .rows("SELECT game, player, server_id, balance FROM wallets")
            .await;
        // A voided payment that is reported again gets a second record, whose `reused_id` is the platform's.
        let payment = "SELECT game, channel, coalesce(reused_id, platform_order_id) AS reported";
        let marks = format!(
            "{payment}, status AS mark FROM payments WHERE status <> 'fulfilled'
             UNION ALL {payment}, 'filed' FROM payments WHERE created_at = {FILE_TIME_MS}
             UNION ALL {payment}, 'conflict' FROM payments
                 WHERE id IN (SELECT payment_id FROM findings WHERE kind = 'conflict')"
        );
        let mark = |row: Value| {
            let mark = row["mark"].as_str().unwrap_or_default().to_owned();
            (texts(&row, ["game", "channel", "reported"]), mark)
        };
        Self {
            marks: sql.map_rows(&marks, mark).await,
            grants: sql.map_rows(grants, grant).await,
            wallets: wallets
                .iter()
                .map(|row| (wallet_key(row), number(row, "balance")))
                .collect(),
        }
    }

    pub fn count_marked(&self, wanted: &str) -> usize {
        self.marks.iter().filter(|(_, mark)| mark == wanted).count()
    }
}

fn wallet_key(row: &Value) -> WalletKey {
    texts(row, ["game", "player", "server_id"])
}

fn texts(row: &Value, columns: [&str; 3]) -> [String; 3] {
    columns.map(|column| row[column].as_str().unwrap_or_default().to_owned())
}

fn number(row: &Value, column: &str) -> i64 {
    row[column].as_i64().unwrap_or_default()
}
