//! Finds the numbers in a line such as `收入：4笔 752.00元` or `第1页/共3页`, and what each counts.

use crate::cell::{has_any, is_among, is_digits};

/// Units that count a file's rows, whatever became of their orders.
const LINES: &str = "笔记录 条目 条 條 行 rows row records record entries items results";
const ORDERS: &str = "笔 筆 单 單 项 項 宗 人次 orders order transactions txns";
/// Units that count orders only if no other noun follows, as one does in 3个工作日.
const MEASURES: [char; 6] = ['个', '個', '次', '件', '份', '张'];
const NOUNS: &str = "订单 訂單 交易 记录 充值 支付";
const YUAN: &str = "元 圆 圓 块 yuan rmb cny";
const MULTIPLES: [(&str, usize); 4] = [("千", 3), ("万", 4), ("萬", 4), ("亿", 8)];
/// Words before a number of rows that is as far as an export will go.
const LIMITS: &str = "前 最多 上限 超过 最近 first limit";
const PAGES: &str = "页 頁 部分 pages";
const PAGE_COUNTS: &str = "总页数 页数 pages";
/// Ends of a label over a date, a time, a rate or a version, which may look like an amount or a page.
const NO_FIGURE: &str = "期 间 間 年 月 日 时 点 自 从 至 到 止 - ~ / . 比 比例 率 版 版本 version date time period from to";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Of {
    Rows,
    Yuan,
    Fen,
    /// Only its label can say.
    Unmarked,
    RowLimit,
    Page,
    Pages,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Mention {
    /// The words before it, back to the last punctuation.
    pub label: String,
    /// The words that end its clause, as in 1笔已退款.
    pub tail: String,
    pub number: String,
    pub of: Of,
    pub counts_lines: bool,
    /// How far off it may be for having been rounded: 100 for 1.04万.
    pub slack: i64,
}

/// `sentence` has no full-width characters.
pub(super) fn mentions(sentence: &str) -> Vec<Mention> {
    let text = sentence.to_lowercase();
    let (mut rest, mut found) = (&*text, Vec::<Mention>::new());
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        let (before, from) = rest.split_at(start);
        let (written, after) = from.split_at(number_length(from));
        let label = label_in(before);
        let (zeros, after) = multiple(label, after);
        let (number, slack) = shift(written, zeros);
        let number = Number {
            before,
            label,
            text: &number,
            after,
            is_multiple: zeros > 0,
            follows_page: found.last().is_some_and(|last| last.of == Of::Page),
        };
        let (of, after_unit) = number.counts();
        rest = after_unit.unwrap_or(after);
        found.extend(of.map(|of| Mention {
            label: label.to_owned(),
            tail: tail_in(rest).to_owned(),
            number: number.text.to_owned(),
            of,
            counts_lines: number.unit(LINES).is_some(),
            slack,
        }));
    }
    found
}

struct Number<'a, 'b> {
    /// Back to the last number.
    before: &'a str,
    label: &'a str,
    text: &'b str,
    after: &'a str,
    is_multiple: bool,
    follows_page: bool,
}

impl<'a> Number<'a, '_> {
    /// What it counts, and the text after its unit.
    fn counts(&self) -> (Option<Of>, Option<&'a str>) {
        let gap = self.before.trim();
        if self.label_ends_in(PAGE_COUNTS) || (self.follows_page && ["/", "of"].contains(&gap)) {
            (Some(Of::Pages), self.unit("页 頁"))
        } else if let Some(rest) = self.unit(PAGES) {
            let is_one = self.label_ends_in("第");
            (Some(if is_one { Of::Page } else { Of::Pages }), Some(rest))
        } else if self.label_ends_in("页码 页次 当前页 page part") || self.is_page_of_pages()
        {
            (Some(Of::Page), None)
        } else if let Some(rest) = self.unit(LINES).or(self.unit(ORDERS)).or(self.measure()) {
            let is_place = self.label_ends_in("第 至 到 - ~ to")
                && !self.label_ends_in("询到 找到")
                || rest.starts_with("/页");
            let is_limit = has_any(LIMITS, &self.label.replace("当前", "").replace("目前", ""));
            let of = if is_limit { Of::RowLimit } else { Of::Rows };
            // As in "November 2026 transactions".
            let is_english = self.after.trim_start().starts_with(['o', 't']);
            let is_year = is_english && self.may_be_year() && !self.label_ends_in("total of");
            (Some(of).filter(|_| !is_place && !is_year), Some(rest))
        } else if gap == "of" && self.without_unit().is_some() {
            // As in `1-20 of 133`.
            (Some(Of::Rows), None)
        } else if let Some(rest) = self.unit(YUAN) {
            // With no label, it may only start a name, as in 6元档.
            let is_name =
                self.label.is_empty() && rest.starts_with(|c: char| c.is_alphabetic() && c != '整');
            (Some(Of::Yuan).filter(|_| !is_name), Some(rest))
        } else if gap.trim_end_matches('-').ends_with('¥') {
            (Some(Of::Yuan), None)
        } else if let Some(rest) = self.unit("分") {
            let is_minute = gap == ":" || self.label_ends_in("时 点");
            (Some(Of::Fen).filter(|_| !is_minute), Some(rest))
        } else {
            (self.without_unit(), None)
        }
    }

    fn without_unit(&self) -> Option<Of> {
        let mut after = self.after.chars();
        // A part of a date, a time, an id or a rate.
        let goes_on = match after.next() {
            Some('.') => after.next().is_some_and(|c| c.is_ascii_digit()),
            next => next.is_some_and(|c| c.is_alphanumeric() || "-/:%~".contains(c)),
        };
        let names_yuan = self.label_ends_in("人民币 rmb cny (元) (万元)")
            && !has_any("币种 单位 currency", self.label);
        match (
            goes_on || self.may_be_year(),
            names_yuan || self.is_multiple,
        ) {
            (true, _) => None,
            (false, true) if !has_any("笔 数", self.label) && !self.label.ends_with("额") => {
                Some(Of::Yuan)
            }
            _ => Some(Of::Unmarked),
        }
    }

    /// As in `1/2` or `1/2页`, but not in the dates `11/1-11/30`.
    fn is_page_of_pages(&self) -> bool {
        let Some(other) = self.after.trim_start().strip_prefix('/') else {
            return false;
        };
        let (pages, rest) = other
            .trim_start()
            .split_at(number_length(other.trim_start()));
        let (before, rest) = (self.before.trim(), rest.trim_start());
        let (Ok(page), Ok(last)) = (self.text.parse::<u16>(), pages.parse::<u16>()) else {
            return false;
        };
        let is_framed = before.ends_with('-') && rest.trim_end_matches(';') == "-";
        let is_last = rest.is_empty() || rest.starts_with([';', ',', ')', ']', '】']);
        let words = before.trim_end_matches([';', ':', '(', '[', '【', ' ']);
        let may_be_day = (2..=12).contains(&page) && (13..=31).contains(&last);
        let is_date = may_be_day || self.text.starts_with('0') || is_of_no_figure(words);
        rest.starts_with(['页', '頁']) || (page <= last && (is_framed || (is_last && !is_date)))
    }

    fn may_be_year(&self) -> bool {
        self.text.len() == 4 && self.text.starts_with("20") && !self.before.trim().ends_with(':')
    }

    fn label_ends_in(&self, ends: &str) -> bool {
        ends.split(' ').any(|end| self.label.ends_with(end))
    }

    /// What follows its unit, if that is one of `units` and not the start of a longer word such as 元宝.
    fn unit(&self, units: &str) -> Option<&'a str> {
        let is_whole = |rest: &&str| {
            !rest.starts_with(|c: char| c.is_ascii_alphabetic() || "位号价钟宝旦目元机".contains(c))
                && (!rest.starts_with('成') || rest.starts_with("成功"))
        };
        let next = self.after.trim_start();
        (units.split(' ')).find_map(|unit| next.strip_prefix(unit).filter(is_whole))
    }

    fn measure(&self) -> Option<&'a str> {
        // A longer number before it is a year or a platform's name.
        if let Some(rest) = self.unit("payments") {
            return (self.text.len() < 3 || self.label.contains("total")).then_some(rest);
        }
        let rest = self.after.trim_start().strip_prefix(MEASURES)?;
        let is_of_orders = NOUNS.split(' ').any(|noun| rest.starts_with(noun));
        (is_of_orders || !rest.starts_with(char::is_alphabetic)).then_some(rest)
    }
}

impl Mention {
    /// Whether it may be a date such as 202611, an id or a platform, as in 充值订单 4399.
    pub fn may_be_name(&self) -> bool {
        let is_date = self.number.len() > 5 && self.number.starts_with("20");
        is_digits(&self.number)
            && (is_date || self.number.len() > 9 || is_among("4399 360", &self.number))
    }

    /// Whether it is a count or money by its own looks, whatever its label says.
    pub fn has_unit(&self) -> bool {
        let (whole, fen) = self.number.split_once('.').unwrap_or((&self.number, ""));
        let is_month = whole.len() == 4 && whole.starts_with("20") && ("01"..="12").contains(&fen);
        let is_money = (fen.len() == 2 && !is_month) || !is_digits(whole);
        self.of != Of::Unmarked
            || (is_money && (self.label == "/" || !is_of_no_figure(&self.label)))
    }
}

fn is_of_no_figure(label: &str) -> bool {
    let is_version = (label.strip_suffix('v'))
        .is_some_and(|rest| !rest.ends_with(|c: char| c.is_ascii_alphabetic()));
    is_version || NO_FIGURE.split(' ').any(|end| label.ends_with(end))
}

/// The zeros that a 万 after a number or in its label stands for, and the text after that.
fn multiple<'a>(label: &str, after: &'a str) -> (usize, &'a str) {
    let own =
        |(name, zeros): &(&str, usize)| Some((*zeros, after.trim_start().strip_prefix(name)?));
    let of_label = if label.contains("万元") { 4 } else { 0 };
    MULTIPLES.iter().find_map(own).unwrap_or((of_label, after))
}

/// Moves the decimal point to the right, and gives the worth of the last digit if that is more than 1.
fn shift(number: &str, zeros: usize) -> (String, i64) {
    if zeros == 0 {
        return (number.to_owned(), 0);
    }
    let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
    let whole = whole.replace(',', "");
    match zeros.checked_sub(decimals.len()) {
        Some(0) => (format!("{whole}{decimals}"), 0),
        Some(left) => (
            format!("{whole}{decimals:0<zeros$}"),
            10_i64.pow(left as u32),
        ),
        None => (
            format!("{whole}{}.{}", &decimals[..zeros], &decimals[zeros..]),
            0,
        ),
    }
}

/// Words that run into the next number are that one's label.
fn tail_in(after: &str) -> &str {
    let end = after.find(|c: char| !c.is_alphabetic());
    let (tail, rest) = after.split_at(end.unwrap_or(after.len()));
    let next = rest.trim_start_matches([':', ' ', '=', '¥', '-']);
    match next.starts_with(|c: char| c.is_ascii_digit()) || tail.contains('含') {
        true => "",
        false => tail,
    }
}

/// A comma is part of a number only before three digits.
fn number_length(text: &str) -> usize {
    let digits = |from: usize| text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    while text[end..].starts_with(',') && digits(end + 1) == 3 {
        end += 4;
    }
    match text[end..].starts_with('.') && digits(end + 1) > 0 {
        true => end + 1 + digits(end + 1),
        false => end,
    }
}

fn label_in(before: &str) -> &str {
    let is_joint = |c: char| c.is_whitespace() || ":=¥[(".contains(c);
    let label = match before.trim_end_matches(is_joint) {
        // A minus sign, unless it is all that stands between two numbers.
        "-" => "-",
        label => label.trim_end_matches(|c| is_joint(c) || c == '-'),
    };
    let clause = label
        .rsplit([',', ';', '。', '、', '|'])
        .next()
        .unwrap_or(label);
    // In Chinese a space ends a clause, except inside a spaced-out 合 计.
    match clause.rsplit_once(' ') {
        Some((_, last)) if !last.is_ascii() && last != "计" => last,
        _ => clause.trim(),
    }
}
