//! Rewrites the figures that a text has in Chinese numerals, as in 共三笔 or 壹佰零肆元整, in digits.

use crate::cell::narrow;

const DIGITS: [&str; 10] = [
    "零〇",
    "一壹",
    "二贰貳两兩",
    "三叁參",
    "四肆",
    "五伍",
    "六陆陸",
    "七柒",
    "八捌",
    "九玖",
];
const POWERS: [(&str, i64); 5] = [
    ("十拾", 10),
    ("百佰", 100),
    ("千仟", 1000),
    ("万萬", 10_000),
    ("亿億", 100_000_000),
];
const YUAN: [char; 4] = ['元', '圆', '圓', '块'];

/// Also narrows full-width characters. Numerals that count nothing, as in 十一月, 张三 or 每一笔, stay as they are.
pub(super) fn in_digits(text: &str) -> String {
    let text = narrow(text);
    let (mut rest, mut done) = (&*text, String::new());
    while let Some(start) = rest.find(|c| digit(c).is_some() || power(c) == Some(10)) {
        done += &rest[..start];
        rest = &rest[start..];
        let end = rest.find(|c| digit(c).or(power(c)).is_none());
        let (run, after) = rest.split_at(end.unwrap_or(rest.len()));
        rest = after;
        let Some(number) = value(run).filter(|_| is_figure(&done, run, after)) else {
            done += run;
            continue;
        };
        done += &number.to_string();
        if let Some(after) = after.strip_prefix(YUAN) {
            let (jiao, after) = coin(after, '角');
            let (fen, after) = coin(after, '分');
            done += &format!(".{jiao}{fen}元");
            rest = after;
        }
        rest = rest.trim_start_matches(['整', '正']);
    }
    done + rest
}

fn is_figure(before: &str, run: &str, after: &str) -> bool {
    let is_announced = before.trim_end().ends_with(['共', '计', '計', ':']);
    let has_unit =
        after.starts_with(YUAN) || after.starts_with(['笔', '筆', '条', '條', '页', '頁']);
    match run {
        _ if is_announced => true,
        // Alone, 一 is mostly the article, as in 任何一笔 and 下一页.
        "一" => has_unit && before.ends_with(['第', '有', '中']),
        _ => has_unit || (before.is_empty() && ["", "整"].contains(&after)),
    }
}

fn digit(c: char) -> Option<i64> {
    Some(DIGITS.iter().position(|forms| forms.contains(c))? as i64)
}

fn power(c: char) -> Option<i64> {
    Some(POWERS.iter().find(|(forms, _)| forms.contains(c))?.1)
}

fn value(run: &str) -> Option<i64> {
    // What a 万 or an 亿 has closed, what the next of them would multiply, and the digits since the last power.
    let (mut closed, mut open, mut digits) = (0_i64, 0_i64, 0_i64);
    for c in run.chars() {
        match (digit(c), power(c)) {
            (Some(digit), _) => digits = digits.checked_mul(10)?.checked_add(digit)?,
            (_, Some(power @ 10_000..)) => {
                closed = closed.checked_add(open.checked_add(digits)?.checked_mul(power)?)?;
                (open, digits) = (0, 0);
            }
            (_, power) => {
                open = open.checked_add(digits.max(1).checked_mul(power?)?)?;
                digits = 0;
            }
        }
    }
    closed.checked_add(open)?.checked_add(digits)
}

/// The digit before `unit`, as in 伍角, and what follows. It is 0 if `text` does not start so.
fn coin(text: &str, unit: char) -> (i64, &str) {
    let mut chars = text.trim_start_matches('零').chars();
    match (chars.next().and_then(digit), chars.next()) {
        (Some(digit), Some(next)) if next == unit => (digit, chars.as_str()),
        _ => (0, text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_figures_are_rewritten() {
        for (text, digits) in [
            ("共三笔", "共3笔"),
            ("共１２笔", "共12笔"),
            ("成功十二笔，失败两笔", "成功12笔,失败2笔"),
            ("第一页", "第1页"),
            ("人民币壹佰零肆元整", "人民币104.00元"),
            ("壹万零贰佰陆拾圆肆角伍分", "10260.45元"),
            ("一亿二千万元零五分", "120000000.05元"),
        ] {
            assert_eq!(in_digits(text), digits);
        }
        for text in ["十一月", "张三", "每一笔", "十分感谢", "双十一单日"] {
            assert_eq!(in_digits(text), text);
        }
    }
}
