//! Follows up on what people did: rejections, renamed channels and merges.

use topup_ledger::{Detail, FindingKind, NewFinding, Renamed, Subjects};

use crate::job::{Context, Job, Result};

pub(crate) struct FollowUp;

impl Job for FollowUp {
    const NAME: &str = "follow up";

    async fn round(&mut self, context: &Context) -> Result {
        let (ledger, kind) = (&context.ledger, FindingKind::ChannelRenamed);
        ledger.raise_refunds_owed().await?;

        let renamed = ledger
            .undeclared_renamings(&context.config.current())
            .await?;
        let finding = |Renamed { game, old, new }| NewFinding {
            kind,
            subject: format!("{game}/{old}"),
            game,
            payment_id: None,
            detail: Detail::channel_renamed(&new, &old),
        };
        let findings: Vec<_> = renamed.into_iter().map(finding).collect();
        ledger
            .update_findings(kind, Subjects::All, &findings)
            .await?;

        for merge in ledger.unfinished_merges().await? {
            ledger.finish_merge(&merge).await?;
        }
        Ok(())
    }
}
