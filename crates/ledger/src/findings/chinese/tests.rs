use std::collections::BTreeSet;

use super::*;
use crate::Detail;

fn names(template: &str) -> BTreeSet<&str> {
    parts(template).1.map(|(name, _)| name).collect()
}

#[test]
fn each_wording_is_recognised_as_itself_and_keeps_its_values() {
    for wordings in [WORDINGS, parked::REASONS] {
        for wording in wordings {
            assert_eq!(names(wording.english), names(wording.chinese));
            assert_eq!(translate(wordings, wording.english), wording.chinese);
        }
    }
}

#[test]
fn a_sentence_inside_another_is_translated_and_a_users_text_is_not() {
    let payer = "{later} gives no answer";
    let detail = Detail::conflict(
        &Detail::paid_by_unnamed("6"),
        &Detail::paid_by("648", payer),
    );
    assert_eq!(
        translate(WORDINGS, detail.as_str()),
        format!("已记录：¥6，付款人不详；后续通知：¥648，付款人 {payer}")
    );
    let detail = Detail::second_payment("gives no answer");
    assert!(translate(WORDINGS, detail.as_str()).contains("gives no answer"));
}

#[test]
fn a_violation_names_its_row_and_its_rule() {
    assert_eq!(
        audit::translate(
            "wallet dragon/4399:7 on server 2 has a balance that is not the sum of its entries"
        ),
        "钱包 dragon/4399:7（区服 2）：余额不等于各分录之和"
    );
}

#[test]
fn what_a_later_release_wrote_stays_as_it_is() {
    for text in ["", "something new", "order 7", "¥"] {
        assert_eq!(translate(WORDINGS, text), text);
        assert_eq!(audit::translate(text), text);
    }
}
