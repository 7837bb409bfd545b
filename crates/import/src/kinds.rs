//! The three kinds of file: their columns, and what a row of each becomes.

use std::hash::Hash;
use std::sync::Arc;

use platform_core::{Failure, Fen};
use topup_config::{Channel, Game};
use topup_ledger::ids::{Payer, ServerId};
use topup_ledger::{
    Coins, DeliveredPayment, Imports, NewOrder, OpeningBalance, Pass, Result, Verdict,
    check_player, payer_of, player_id,
};
use topup_statement_reader::{Columns, Record};

use crate::cells::{self, Cells};

const AMOUNT: &[&str] = &["amount_yuan", "amount_fen"];

pub trait Kind: Clone + Send + Sync + 'static {
    type Row: Send + Sync;
    const COLUMNS: Columns;
    /// Whether a row that comes twice says the same thing again, rather than adds to it.
    const MAY_REPEAT: bool = true;

    fn game(&self) -> &Game;

    /// What the audit log calls these rows.
    fn subject(&self) -> String;

    fn read(&self, record: &Record) -> cells::Result<Self::Row>;

    /// What the row is about, as people know it. No two rows may differ about one thing.
    fn name(row: &Self::Row) -> String;

    fn content(row: &Self::Row) -> impl Hash;

    /// The row's part in the file's sum, which is in fen or in coins.
    fn worth(row: &Self::Row) -> i64;

    fn sum(total: i128) -> String {
        format!("¥{}.{:02}", total / 100, total % 100)
    }

    fn send(
        &self,
        imports: Imports<'_>,
        rows: &[Self::Row],
        pass: Pass,
    ) -> impl Future<Output = Result<Vec<Verdict>>>;
}

/// The channel that all of a file's rows are of.
#[derive(Clone)]
pub struct Origin {
    pub game: Arc<Game>,
    pub channel: Arc<Channel>,
}

#[derive(Clone)]
pub struct Payments(pub Origin);

#[derive(Clone)]
pub struct Orders(pub Origin);

#[derive(Clone)]
pub struct Balances(pub Arc<Game>);

impl Kind for Payments {
    type Row = DeliveredPayment;
    const COLUMNS: Columns = Columns {
        needed: &[
            &["platform_order_id"],
            &["user_id"],
            &["server_id"],
            AMOUNT,
            &["paid_at"],
        ],
        optional: &["order_id", "product_id", "coins", "once", "channel"],
    };

    fn game(&self) -> &Game {
        &self.0.game
    }

    fn subject(&self) -> String {
        format!("payments of {}", self.0.channel.name)
    }

    fn read(&self, record: &Record) -> cells::Result<Self::Row> {
        let (Origin { game, channel }, cells) = (&self.0, self.0.cells(record)?);
        let payer: Payer = cells.needed("user_id")?;
        channel.platform.check_payer(&payer).map_err(|failure| {
            match channel.platform.fronts_stores() {
                true => cells.fault(
                    "user_id",
                    "must be the store's id, a colon and the user's id, as in 1000000:833204",
                ),
                false => cells.fault("user_id", problem(failure)),
            }
        })?;
        Ok(DeliveredPayment {
            platform_order_id: cells.needed("platform_order_id")?,
            server_id: server_id(&cells, game, &player_id(&channel.name, &payer))?,
            payer,
            amount: amount(&cells, game)?,
            paid_at: cells.paid_at()?,
            order_id: cells.id("order_id")?,
            product_id: cells.id("product_id")?,
            coins: cells.coins()?,
            once: cells.id("once")?,
        })
    }

    fn name(row: &Self::Row) -> String {
        row.platform_order_id.to_string()
    }

    fn content(row: &Self::Row) -> impl Hash {
        let bought = (
            &row.order_id,
            &row.product_id,
            row.coins.map(Coins::count),
            &row.once,
        );
        (
            &row.payer,
            &row.server_id,
            row.amount.get(),
            row.paid_at,
            bought,
        )
    }

    fn worth(row: &Self::Row) -> i64 {
        row.amount.get()
    }

    async fn send(
        &self,
        imports: Imports<'_>,
        rows: &[Self::Row],
        pass: Pass,
    ) -> Result<Vec<Verdict>> {
        imports
            .payments(&self.0.game, &self.0.channel, rows, pass)
            .await
    }
}

impl Kind for Orders {
    type Row = NewOrder;
    const COLUMNS: Columns = Columns {
        needed: &[&["order_id"], &["player"], AMOUNT, &["product_id"]],
        optional: &[
            "product_name",
            "server_id",
            "role_id",
            "role_name",
            "coins",
            "once",
            "channel",
        ],
    };

    fn game(&self) -> &Game {
        &self.0.game
    }

    fn subject(&self) -> String {
        format!("orders of {}", self.0.channel.name)
    }

    fn read(&self, record: &Record) -> cells::Result<Self::Row> {
        let (Origin { game, channel }, cells) = (&self.0, self.0.cells(record)?);
        let player = player(&cells, game)?;
        if payer_of(&channel.name, &player).is_none() {
            return Err(cells.fault(
                "player",
                format_args!("must start with \"{}:\"", channel.name),
            ));
        }
        let text = |column| Ok::<_, String>(cells.text(column)?.unwrap_or_default().to_owned());
        Ok(NewOrder {
            span_id: None,
            order_id: cells.needed("order_id")?,
            channel: channel.name.clone(),
            server_id: server_id(&cells, game, &player)?,
            player: player.into(),
            role_id: cells.id("role_id")?,
            role_name: text("role_name")?,
            product_id: cells.needed("product_id")?,
            product_name: text("product_name")?,
            amount: amount(&cells, game)?,
            coins: cells.coins()?.map(Coins::count),
            once: cells.id("once")?,
            coins_per_yuan: game.coins_per_yuan,
            test: channel.platform.is_test(),
            params: serde_json::json!({}),
            // A poll would grant an order that the earlier system delivered, if its payment was left out of an import.
            poll_after: None,
            trace_id: String::new(),
        })
    }

    fn name(row: &Self::Row) -> String {
        row.order_id.to_string()
    }

    fn content(row: &Self::Row) -> impl Hash {
        let bought = (&row.product_id, row.coins, &row.once);
        (
            &row.player,
            &row.server_id,
            &row.role_id,
            row.amount.get(),
            bought,
        )
    }

    fn worth(row: &Self::Row) -> i64 {
        row.amount.get()
    }

    async fn send(
        &self,
        imports: Imports<'_>,
        rows: &[Self::Row],
        pass: Pass,
    ) -> Result<Vec<Verdict>> {
        imports.orders(rows, pass).await
    }
}

impl Kind for Balances {
    type Row = OpeningBalance;
    const COLUMNS: Columns = Columns {
        needed: &[&["player"], &["server_id"], &["coins"]],
        optional: &[],
    };
    /// They may be two roles of one player.
    const MAY_REPEAT: bool = false;

    fn game(&self) -> &Game {
        &self.0
    }

    fn subject(&self) -> String {
        "balances".to_owned()
    }

    fn read(&self, record: &Record) -> cells::Result<Self::Row> {
        let cells = Cells(record);
        let player = player(&cells, &self.0)?;
        Ok(OpeningBalance {
            server_id: server_id(&cells, &self.0, &player)?,
            player: player.into(),
            coins: cells.coins()?.ok_or("coins is empty")?,
        })
    }

    fn name(row: &Self::Row) -> String {
        format!("{} on server {}", row.player, row.server_id)
    }

    fn content(row: &Self::Row) -> impl Hash {
        row.coins.count()
    }

    fn worth(row: &Self::Row) -> i64 {
        row.coins.count()
    }

    fn sum(total: i128) -> String {
        format!("{total} coins")
    }

    async fn send(
        &self,
        imports: Imports<'_>,
        rows: &[Self::Row],
        pass: Pass,
    ) -> Result<Vec<Verdict>> {
        imports.balances(rows, pass).await
    }
}

impl Origin {
    /// One table often has the payments of every channel, and those of another must not be taken for this one's.
    fn cells<'a>(&self, record: &'a Record<'a>) -> cells::Result<Cells<'a>> {
        let cells = Cells(record);
        match cells.text("channel")? {
            Some(named) if !self.channel.names().any(|name| name == named) => {
                Err(cells.fault("channel", format_args!("is not {}", self.channel.name)))
            }
            _ => Ok(cells),
        }
    }
}

fn player(cells: &Cells, game: &Game) -> cells::Result<String> {
    check_player(game, cells.needed("player")?)
        .map_err(|failure| cells.fault("player", problem(failure)))
}

/// An old table may write a server as `S1`, whose wallet no later payment would find.
fn server_id(cells: &Cells, game: &Game, player: &str) -> cells::Result<ServerId> {
    let (server_id, (channel, payer)) = (
        cells.server_id()?,
        player.split_once(':').unwrap_or_default(),
    );
    match game
        .channel(channel)
        .map(|channel| channel.check_server(payer, &server_id))
    {
        Some(Err(failure)) => Err(cells.fault("server_id", problem(failure))),
        _ => Ok(server_id),
    }
}

fn amount(cells: &Cells, game: &Game) -> cells::Result<Fen> {
    let amount = cells.amount()?;
    game.coins_for(amount)
        .ok_or("the amount buys more coins than a wallet can hold")?;
    Ok(amount)
}

fn problem(failure: Failure) -> String {
    match failure {
        Failure::Invalid { problem, .. } => problem.to_string(),
        other => other.to_string(),
    }
}
