//! What needs a person, what people did, and where background jobs stand.

use crate::FindingKind;
use crate::{Action, ApprovalStatus};

tables! {
    /// An id in the claim behind a conflict.
    conflict_names = "conflict_names" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        /// Otherwise it is an order's id or a role's.
        #[sea_orm(primary_key, auto_increment = false)]
        pub is_payer: bool,
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub payment_id: i64,
    }

    /// A purchase that its platform must be asked about, or told of.
    hints = "hints" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub game: String,
        #[sea_orm(primary_key, auto_increment = false)]
        pub channel: String,
        /// A digest of the token, the product and any order id. The token is erased when the work is done, but the
        /// digest stays, so that a later hint with that token finds this row.
        #[sea_orm(primary_key, auto_increment = false)]
        pub digest: String,
        pub token: String,
        pub product_id: String,
        pub says_refunded: bool,
        /// The game's backend sent the hint, so it is looked up before those that may be forged.
        pub from_game: bool,
        /// How often the hint has arrived. A job compares it when saving, to notice that the hint arrived again
        /// meanwhile.
        pub times_heard: i64,
        /// When the hint arrived. A repeat resets this only if the earlier work was finished.
        pub heard_at: i64,
        pub needs_lookup: bool,
        /// How many lookups in a row the platform has answered without confirming what the hint says.
        pub denials: i64,
        /// Known once the platform has vouched for it.
        pub platform_order_id: Option<String>,
        pub is_confirmed: bool,
        pub failed_confirms: i64,
        /// `None` once nothing is left to do.
        pub due_at: Option<i64>,
    }

    /// Something that a person should look at.
    findings = "findings" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub kind: FindingKind,
        pub subject: String,
        /// Empty if the finding is not about a particular game.
        pub game: String,
        pub payment_id: Option<i64>,
        /// Names the finding's wording, which `params` fills in. See [`Model::detail`].
        pub code: String,
        pub params: String,
        /// For a conflict, the claim of `payment_id` that it is about.
        pub claim_id: Option<i64>,
        pub raised_at: i64,
        pub resolved_at: Option<i64>,
        /// The operator who resolved it. `None` if it was resolved automatically.
        pub resolved_by: Option<String>,
        /// When the reconciler saw that the cause was gone, which may be after an operator dismissed the finding.
        pub cleared_at: Option<i64>,
    }

    /// A message that could not be settled.
    parked_messages = "parked_messages" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub digest: String,
        /// This, `channel` and `platform_order_id` are empty if the message could not be read.
        pub game: String,
        pub channel: String,
        pub platform_order_id: String,
        /// The message, encoded as on the inbox stream.
        pub payload: Vec<u8>,
        /// In English.
        pub reason: String,
        pub parked_at: i64,
        pub settled_at: Option<i64>,
    }

    /// A request that ingress turned away.
    refusals = "refusals" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub game: String,
        pub channel: String,
        pub cause: String,
        pub detail: String,
        pub raw: String,
        pub address: String,
        pub received_at: i64,
        pub request: Option<Vec<u8>>,
        pub shelf: crate::Shelf,
        pub bytes: i64,
        pub settled_at: Option<i64>,
    }

    /// A line of the audit log.
    operator_actions = "operator_actions" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub submission: String,
        pub action: Action,
        pub subject: String,
        pub operator: String,
        pub reason: String,
        pub game: String,
        pub payment_id: Option<i64>,
        pub created_at: i64,
    }

    /// An action that needed a second admin.
    approvals = "approvals" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub game: String,
        /// The operator who asked. With `reason` and `submission`, it makes the `Signoff` for the approved action.
        pub operator: String,
        pub reason: String,
        pub submission: String,
        /// What the console needs to carry out the action. The ledger does not read it.
        pub request: String,
        /// As JSON, what the action would have given when it was asked for.
        pub gift: String,
        pub requested_at: i64,
        pub status: ApprovalStatus,
    }

    /// A signed-in browser.
    console_sessions = "console_sessions" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub digest: String,
        pub proof: String,
        pub expires_at: i64,
    }

    /// Which process has a job, and until when.
    leases = "leases" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        pub holder: i64,
        pub expires_at: i64,
    }

    /// How far a job, or something that it watches, has got.
    marks = "marks" {
        #[sea_orm(primary_key, auto_increment = false)]
        pub name: String,
        pub position: i64,
        pub moved_at: i64,
    }
}
