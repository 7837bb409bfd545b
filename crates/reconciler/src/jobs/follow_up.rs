//! Follows up on what people did: renamed and resumed channels, and merges.

use topup_ledger::{FindingKind, Subjects};

use crate::job::{Context, Job, Result};

pub(crate) struct FollowUp;

impl Job for FollowUp {
    const NAME: &str = "follow up";

    async fn round(&mut self, context: &Context) -> Result {
        let (ledger, kind) = (&context.ledger, FindingKind::ChannelRenamed);
        let findings = ledger
            .channels()
            .doubtful_renamings(&context.config.current())
            .await?;
        ledger
            .findings()
            .update(kind, Subjects::All, &findings)
            .await?;

        for pause in ledger.jobs().unfinished_resumes().await? {
            ledger
                .game(&pause.game)
                .pauses()
                .finish_resuming(&pause.channel)
                .await?;
        }
        for merge in ledger.jobs().unfinished_merges().await? {
            ledger.game(&merge.game).merges().finish().await?;
        }
        Ok(())
    }
}
