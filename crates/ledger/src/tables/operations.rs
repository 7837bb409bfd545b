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
        /// Of the token and the product. It outlasts them, so that a later hint finds its payment.
        #[sea_orm(primary_key, auto_increment = false)]
        pub digest: String,
        pub token: String,
        pub product_id: String,
        pub says_refunded: bool,
        /// The game handed it in, so it goes before those that anybody could have sent.
        pub from_game: bool,
        /// Tells whoever is working on the row that it was heard again meanwhile.
        pub times_heard: i64,
        /// When the work that is now due began.
        pub heard_at: i64,
        pub needs_lookup: bool,
        /// How often in a row the platform has not borne it out.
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
        /// Empty if it concerns no one game.
        pub game: String,
        pub payment_id: Option<i64>,
        /// With `params`, what it says: see [`Model::detail`].
        pub code: String,
        pub params: String,
        /// For a conflict, the claim of `payment_id` that it is about.
        pub claim_id: Option<i64>,
        pub raised_at: i64,
        pub resolved_at: Option<i64>,
        /// The operator. `None` if the cause went by itself.
        pub resolved_by: Option<String>,
        /// When the reconciler saw the cause go, which may be after an operator dismissed it.
        pub cleared_at: Option<i64>,
    }

    /// A message that could not be settled.
    parked_messages = "parked_messages" {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub digest: String,
        /// Empty, like the next two, if the message could not be read.
        pub game: String,
        pub channel: String,
        pub platform_order_id: String,
        /// As it would be on the inbox stream.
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
        /// Who asked. With the next two, the sign-off under which the action is carried out.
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
