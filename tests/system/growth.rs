//! No page, route or job reads more as the ledger grows. `./x bench growth` does the same at full size.

use topup_bench::growth::{Size, compare, idle_rounds};

#[tokio::test]
async fn nothing_reads_more_of_a_ledger_that_is_ten_times_as_old() {
    let comparison = compare(crate::TOPUP.as_ref(), Size::small()).await.unwrap();
    println!("{comparison}");
    comparison.verdict().unwrap();
}

#[tokio::test]
async fn no_job_sends_a_statement_for_each_idle_game() {
    let rounds = idle_rounds(crate::TOPUP.as_ref(), 300).await.unwrap();
    let statements: i64 = rounds.iter().map(|round| round.statements).sum();
    println!("{statements} statements in a round of every job");
    assert!((20..250).contains(&statements), "{rounds:#?}");
}
