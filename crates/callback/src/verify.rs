//! The checks that stand between a request and the ledger. Nothing else turns a request into a notice.

use platform_core::{Answer, Callback, Notice, Params, Refusal, Response, order_query};
use topup_config::{Channel, Game};
use topup_ledger::{Arrival, stamp, stamp_hint};
use topup_messages::{NoticeSource, PaymentNotice};
use topup_telemetry::trace;
use tracing::Span;

use crate::readings::may_be_misread;
use crate::{Cause, Received, Refused};

#[expect(clippy::large_enum_variant, reason = "nearly every value is a payment")]
pub enum Verified {
    Payment {
        /// What the platform said. The reply is built from this.
        notice: Notice,
        /// The notice in the form that is stored and settled, dated when the request arrived.
        stamped: PaymentNotice,
    },
    /// An unsigned notice, which proves nothing. It is stored, and the reconciler then asks the platform about it.
    Hint(PaymentNotice),
    /// A request that is not about a payment, and only needs this response.
    Other(Response),
}

/// Checks a callback's source, signature and fields against the channel as it is configured now.
pub fn verify(game: &Game, channel: &Channel, request: &Received) -> Result<Verified, Refused> {
    if channel.platform.takes_hints() {
        return read_hint(channel, request);
    }
    let verified = read(channel, request, |callback| {
        channel.platform.receive(callback, &channel.credentials)
    })?;
    let report = match verified {
        platform_core::Verified::Payment(report) => report,
        platform_core::Verified::Other(response) => return Ok(Verified::Other(response)),
    };
    let arrival = Arrival {
        source: NoticeSource::Callback,
        raw: request.raw(),
        traceparent: trace::traceparent(&Span::current()),
    };
    let mut stamped = stamp(game, channel, &report, arrival);
    stamped.address = request.address.to_string();
    stamped.received_at_ms = request.received_at_ms;
    let notice = report.notice;
    Ok(Verified::Payment { notice, stamped })
}

fn read_hint(channel: &Channel, request: &Received) -> Result<Verified, Refused> {
    let (platform, credentials) = (&channel.platform, &channel.credentials);
    let Some(hint) = read(channel, request, |callback| {
        platform.read_hint(callback, credentials)
    })?
    else {
        let (notice, coins) = (&Notice::default(), 0);
        return Ok(Verified::Other(
            platform.respond(Answer::Accepted { notice, coins }, credentials),
        ));
    };
    Ok(Verified::Hint(stamp_hint(channel, hint)))
}

/// Checks the source and signature of one of 4399's order queries, and returns the order that it asks about.
pub fn verify_order_query(channel: &Channel, request: &Received) -> Result<String, Refused> {
    // The protocol does not say which parameter is at fault.
    const BAD_PARAMETERS: Refusal = Refusal::Missing("order");
    let verified = read(channel, request, |callback| {
        let params = Params::parse(&callback.form())?;
        order_query::verify(&params, &channel.credentials).map_err(|answer| match answer {
            order_query::Answer::BadSignature => Refusal::BadSignature,
            _ => BAD_PARAMETERS,
        })
    });
    verified.map_err(|mut refused| {
        if refused.cause == BAD_PARAMETERS.cause() {
            refused.detail = "`order`, `time` or `flag` is missing or malformed".to_owned();
        }
        refused
    })
}

fn read<T>(
    channel: &Channel,
    request: &Received,
    check: impl Fn(&Callback) -> Result<T, Refusal>,
) -> Result<T, Refused> {
    let allowed = &channel.allow_from;
    if !allowed.is_empty() && !allowed.iter().any(|net| net.contains(&request.address)) {
        return Err(Refusal::AddressNotAllowed.into());
    }
    request.read(&channel.platform, check).map_err(|refusal| {
        let found_nothing = channel.platform.reads_a_form()
            && may_be_misread(&refusal)
            && refusal != Refusal::BadSignature;
        match request.foreign_body().filter(|_| found_nothing) {
            Some(cause) => blame_body(cause, refusal),
            None => refusal.into(),
        }
    })
}

/// Names the body's format as the cause. Otherwise the error would be "`sign` is missing", which misleads someone who
/// can see `sign` in the body.
fn blame_body(cause: Cause, refusal: Refusal) -> Refused {
    let kind = match cause {
        Cause::JsonBody => "JSON",
        _ => "multipart",
    };
    Refused {
        refusal,
        cause: cause.label(),
        detail: format!("the body is {kind}, but this channel's platform sends a query or a form"),
    }
}
