//! Reads the fields of actions, as people type them. A form's preview reads them the same way.

use platform_core::{AnyPlatform, Fen};
use topup_ledger::ids::{PlayerId, ServerId, or_empty};
use topup_ledger::{Action, ActionError, Decision, MAX_COINS, Money, Payment, Recipient};

use super::COMMON_FIELDS;
use crate::input::Fields;
use crate::problem::{Problem, Result};
use crate::visit::Visit;

const MAX_SERVER_CHARS: usize = 100;
/// As at checkout.
const MAX_PLAYER_CHARS: usize = 300;

impl Fields {
    /// What the form of an action on `payment` asks for.
    pub fn decision(&self, visit: &Visit, action: Action, payment: &Payment) -> Result<Decision> {
        Ok(match action {
            Action::Grant => Decision::Grant(self.recipient(visit, payment)?),
            Action::Move => {
                self.allow(&["player", "server_id", "role_id", "order_id", "coupon_yuan"])?;
                match self.recipient(visit, payment)? {
                    Recipient {
                        player: None,
                        server_id: None,
                        role_id: None,
                        order_id: None,
                        ..
                    } => {
                        return Err(ActionError::NoPlayer.into());
                    }
                    recipient => Decision::Move(recipient),
                }
            }
            Action::CountCoupon => Decision::CountCoupon,
            Action::Reject => Decision::Reject,
            Action::Withdraw => Decision::Withdraw,
            Action::Void => Decision::Void,
            Action::Refund => Decision::Refund(self.amount()?),
            Action::Chargeback => Decision::Chargeback(self.amount()?),
            // A test refund's amount is the total refunded so far, but `Decision::Refund` takes the further amount.
            Action::TestRefund => {
                let more = |total| (Money::from(total) - payment.refunded()).fen().max(0);
                Decision::Refund(self.amount()?.map(more).and_then(Fen::new))
            }
            _ => return Err(Problem::NotFound),
        })
    }

    /// Refuses unknown fields. Where fields are optional, a misspelt one would otherwise be ignored and the default
    /// used.
    pub(super) fn allow(&self, known: &'static [&'static str]) -> Result<()> {
        let is_unknown = |name: &&str| !COMMON_FIELDS.contains(name) && !known.contains(name);
        match self.names().find(is_unknown) {
            Some(field) => Err(Problem::UnknownField {
                field: field.chars().take(40).collect(),
                known,
            }),
            None => Ok(()),
        }
    }

    pub(super) fn server_id(&self) -> Result<Option<ServerId>> {
        let fits = |text: &str| {
            text.chars().count() <= MAX_SERVER_CHARS && !text.contains(char::is_control)
        };
        self.read("server_id", |text| fits(text).then(|| text.into()))
    }

    fn recipient(&self, visit: &Visit, payment: &Payment) -> Result<Recipient> {
        let printable = |text: &str| (!text.contains(char::is_control)).then(|| text.to_owned());
        let fits =
            |text: &str| printable(text).filter(|_| text.chars().count() <= MAX_PLAYER_CHARS);
        let player = self.read("player", fits)?.map(PlayerId::from);
        // Check the id only if the operator changed it. An id that the platform reported is valid, whatever it looks
        // like.
        if let Some(named) = player.as_ref().filter(|_| player != payment.player) {
            let configured = visit.config.channel(&payment.game, &payment.channel);
            let platform = configured.map(|(_, channel)| &channel.platform);
            let (_, payer) = named.split_once(':').ok_or(ActionError::NoPlayer)?;
            let is_its_channel = topup_ledger::payer_of(&payment.channel, named).is_some()
                || configured.is_some_and(|(_, to)| {
                    to.names()
                        .any(|name| topup_ledger::payer_of(name, named).is_some())
                });
            if let Some(platform) = platform
                .or(AnyPlatform::named(&payment.platform))
                .filter(|_| is_its_channel)
            {
                platform.check_payer(payer).map_err(Problem::BadPlayer)?;
            }
        }
        let order_id = self.read("order_id", printable)?.map(Into::into);
        let coupon = self.read("coupon_yuan", |text| {
            yuan(text).filter(|_| order_id.is_some() && !payment.is_confirmed())
        })?;
        let server_id = self.server_id()?;
        if let Some(server_id) = server_id.as_ref().filter(|id| **id != payment.server_id) {
            let player = player.as_deref().unwrap_or(or_empty(&payment.player));
            check_server(visit, &payment.game, &payment.channel, player, server_id)?;
        }
        Ok(Recipient {
            player,
            server_id,
            role_id: self.read("role_id", fits)?.map(Into::into),
            order_id,
            coupon,
            is_claimed: false,
        })
    }

    /// People type yuan, and scripts send fen. With neither field, a refund is of all that is left.
    pub(super) fn amount(&self) -> Result<Option<Fen>> {
        const AMOUNTS: &[&str] = &["amount_fen", "amount_yuan"];
        self.allow(AMOUNTS)?;
        let positive = |amount: Option<Fen>| amount.filter(|amount| *amount > Fen::ZERO);
        let fen = self.read("amount_fen", |text| {
            positive(text.parse().ok().and_then(Fen::new))
        })?;
        let yuan = self.read("amount_yuan", |text| positive(yuan(text)))?;
        let sent = AMOUNTS
            .iter()
            .find(|field| self.names().any(|name| name == **field));
        match (fen, yuan, sent) {
            (Some(fen), Some(yuan), _) if fen != yuan => Err(Problem::Invalid("amount_yuan")),
            (None, None, Some(blank)) => Err(Problem::Invalid(blank)),
            _ => Ok(fen.or(yuan)),
        }
    }

    pub(super) fn coins(&self) -> Result<i64> {
        let coins = self.read("coins", whole_number)?;
        coins
            .filter(|coins| (1..=MAX_COINS).contains(coins))
            .ok_or(Problem::Invalid("coins"))
    }
}

fn yuan(text: &str) -> Option<Fen> {
    let text = text.trim_end_matches('块').replace('。', ".");
    topup_statement::parse_yuan(&text).ok().and_then(Fen::new)
}

/// Parses ASCII or full-width digits, with optional commas between thousands. Text with a unit, such as `10元`, is
/// refused.
fn whole_number(text: &str) -> Option<i64> {
    let text = topup_statement::narrow(text);
    let is_grouped = text.split(',').skip(1).all(|group| group.len() == 3);
    text.replace(',', "").parse().ok().filter(|_| is_grouped)
}

pub(super) fn check_server(
    visit: &Visit,
    game: &str,
    channel: &str,
    player: &str,
    server_id: &str,
) -> Result<()> {
    let payer = player.split_once(':').map_or(player, |(_, payer)| payer);
    match visit.config.channel(game, channel) {
        Some((_, channel)) => channel
            .check_server(payer, server_id)
            .map_err(Problem::BadServer),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_read_as_people_type_them_and_never_guessed() {
        for (text, fen) in [
            ("10元", 1000),
            ("10块", 1000),
            ("１０。５", 1050),
            ("¥10", 1000),
            ("￥10.5", 1050),
            ("１０", 1000),
            ("1,000", 100_000),
        ] {
            assert_eq!(yuan(text), Fen::new(fen), "{text}");
        }
        for text in ["10,5", "$10", "1.005", "-1", "ten"] {
            assert_eq!(yuan(text), None, "{text}");
        }
        assert_eq!(whole_number("１，０００"), Some(1000));
        for text in ["1,00", "10元", "1.5"] {
            assert_eq!(whole_number(text), None, "{text}");
        }
    }
}
