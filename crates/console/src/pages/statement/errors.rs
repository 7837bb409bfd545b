//! Why a settlement file could not be compared, in terms of the upload form.

use maud::{Markup, html};
use topup_statement::{Cause, Column, ReadError, Unread, Worry};

use crate::language::Lang;

pub fn draw(lang: Lang, Unread { error, sheet, .. }: &Unread) -> Markup {
    html! {
        .notice.(if is_question(error) { "warn" } else { "bad" }) role="alert" {
            p { @if let Some(sheet) = sheet { code { (sheet) } " " } (summary(lang, error)) }
            @if let ReadError::BadRows { first, .. } = error {
                ul { @for bad in first {
                    @let row = bad.row;
                    li {
                        (t!(lang, "Row {row}: ", "第 {row} 行：")) code { (bad.value) }
                        " " (cause(lang, bad.cause))
                    }
                } }
                @if first.iter().any(|bad| bad.cause.is_cut()) {
                    p { (t!(lang, "The file may be cut short. Export or download it again.", "文件可能不完整，请重新导出或下载。")) }
                }
            }
        }
    }
}

/// Whether the form can settle it, with the file as it is.
fn is_question(error: &ReadError) -> bool {
    use ReadError::*;
    matches!(
        error,
        NoColumn { .. }
            | SeveralColumns { .. }
            | SeveralSheets(_)
            | NoSuchSheet { .. }
            | DisownedSheet { .. }
            | UnclearStatus { .. }
            | DoubtfulColumns(_)
    )
}

fn summary(lang: Lang, error: &ReadError) -> String {
    use ReadError::*;
    let name = |column: &Column| match column {
        Column::Id => t!(lang, "order id", "订单号"),
        Column::Amount => t!(lang, "amount", "金额"),
        Column::Status => t!(lang, "status", "状态"),
        Column::Time => t!(lang, "time", "支付时间"),
        Column::Player => t!(lang, "player", "玩家"),
    };
    match error {
        Empty => t!(lang, "The file is empty.", "文件是空的。"),
        NotATable => t!(
            lang,
            "The file holds no table. CSV, TSV, XLSX, XLS, HTML and Excel 2003 XML are read, also from a zip or gzip.",
            "文件中没有表格。支持 CSV、TSV、XLSX、XLS、HTML 和 Excel 2003 XML，以及它们的 zip 或 gzip 压缩包。"
        ),
        Unsupported(format) => t!(
            lang,
            "The file is in the {format} format, which topup does not read. Save it as XLSX or CSV.",
            "不支持 {format} 格式的文件，请另存为 XLSX 或 CSV。"
        ),
        UnsupportedPart { file, format } => t!(
            lang,
            "“{file}” is in the {format} format, which topup does not read. Save it as XLSX or CSV, or name the other files below.",
            "压缩包中的“{file}”是不支持的 {format} 格式。请另存为 XLSX 或 CSV，或在下方指定要读取的其他文件。"
        ),
        Unclosed { row } => t!(
            lang,
            "The file is cut short: it ends at row {row}, and its table or workbook is never closed.",
            "文件不完整：内容止于第 {row} 行，表格或工作簿没有结束标记。"
        ),
        DoubtfulColumns(_) => t!(
            lang,
            "These columns could mean that orders were unpaid, tests or refunded. Say below what each means.",
            "以下各列可能表示订单未支付、属于测试或已退款，请在下方说明其含义。"
        ),
        Locked => t!(
            lang,
            "The file has a password. Unpack or save it with none.",
            "文件带有密码，请解压或另存为不带密码的文件。"
        ),
        Broken(cause) => t!(
            lang,
            "The file is damaged or cut short: {cause}",
            "文件已损坏或不完整：{cause}"
        ),
        TooLarge => t!(
            lang,
            "The file is too large once unpacked. Export it as plain CSV or for a shorter period, or use the command topup statement.",
            "文件解压后过大，请导出为 CSV、缩短账期，或改用 topup statement 命令。"
        ),
        TooManyOrders(max) => t!(
            lang,
            "The file has more than {max} orders. Export a shorter period, or use the command topup statement.",
            "文件中的订单超过 {max} 笔，请缩短账期，或改用 topup statement 命令。"
        ),
        RowTooLarge { row } => t!(
            lang,
            "Row {row} is too large. It may have a quote or a tag that is never closed.",
            "第 {row} 行过长，可能有未闭合的引号或标签。"
        ),
        UnknownEncoding(name) => t!(
            lang,
            "“{name}” is not an encoding. Try utf-8, gb18030, utf-16le or big5.",
            "“{name}”不是有效的编码，可尝试 utf-8、gb18030、utf-16le 或 big5。"
        ),
        NoSuchSheet { wanted, sheets } => t!(
            lang,
            "There is no sheet “{wanted}”, only {sheets:?}.",
            "没有名为“{wanted}”的工作表，只有 {sheets:?}。"
        ),
        SeveralSheets(sheets) => t!(
            lang,
            "The sheets {sheets:?} all list orders. Tick those to compare as one.",
            "工作表 {sheets:?} 都含有订单，请在下方勾选要合并核对的工作表。"
        ),
        DisownedSheet { sheet, .. } => t!(
            lang,
            "The name of “{sheet}” says that its orders are unpaid or tests. Tick the sheets that have real payments.",
            "“{sheet}”的名称表示其中的订单未支付或属于测试，请在下方勾选含真实支付的工作表。"
        ),
        NoColumn { column, .. } => {
            let column = name(column);
            t!(
                lang,
                "Which column has the {column}? Choose it below.",
                "哪一列是{column}？请在下方选择。"
            )
        }
        SeveralColumns {
            column,
            row,
            headings,
        } => {
            let column = name(column);
            t!(
                lang,
                "Row {row}: the {column} could be in any of {headings:?}. Choose it below.",
                "第 {row} 行：{headings:?} 都可能是{column}列，请在下方选择。"
            )
        }
        ForeignUnit { row, text } => t!(
            lang,
            "Row {row}: “{text}” names a unit other than yuan or fen.",
            "第 {row} 行：“{text}”的单位不是元或分。"
        ),
        BadRows { count, .. } => t!(
            lang,
            "Nothing was compared. Rows that can't be read: {count}.",
            "有 {count} 行无法读取，未进行核对。"
        ),
        UnclearStatus {
            row, values, count, ..
        } => t!(
            lang,
            "Row {row}: “{values}” does not say whether the order was paid. Rows in doubt: {count}. Say below what each status means.",
            "第 {row} 行：无法从“{values}”判断是否已支付，共有 {count} 行存疑。请在下方说明各状态的含义。"
        ),
        Io(_) => t!(
            lang,
            "It could not be compared: {error}",
            "无法核对：{error}"
        ),
    }
}

fn cause(lang: Lang, cause: Cause) -> String {
    match cause {
        Cause::IdInScientificNotation => t!(
            lang,
            "{cause}",
            "订单号被表格软件转成了科学计数法，已丢失位数；请以文本格式重新导出"
        ),
        Cause::IdRounded => t!(
            lang,
            "{cause}",
            "订单号被存成了数字，第 15 位之后已丢失；请以文本格式重新导出"
        ),
        Cause::IdReformatted => t!(
            lang,
            "{cause}",
            "订单号被转成了数字、日期或错误值；请以文本格式重新导出"
        ),
        Cause::NotAnId => t!(
            lang,
            "is not an order id: it is too long, or has control characters or another encoding",
            "不是订单号：过长、含控制字符或编码不对"
        ),
        Cause::NoId => t!(lang, "{cause}", "有金额但没有订单号"),
        Cause::NoAmount => t!(lang, "{cause}", "有订单号但没有金额"),
        Cause::NotAnAmount => t!(lang, "{cause}", "不是金额（应形如 6、19.90 或 ¥1,234.50）"),
        Cause::DecimalComma => t!(lang, "{cause}", "逗号不是千位分隔符；小数请用小数点"),
        Cause::FractionOfFen => t!(lang, "{cause}", "金额精度小于一分"),
        Cause::YuanInFenColumn => t!(
            lang,
            "is written in yuan, but the column is read as fen",
            "以元书写，但该列按分读取"
        ),
        Cause::AmountTooLarge => t!(lang, "{cause}", "金额过大"),
        Cause::TooManyCells => t!(
            lang,
            "{cause}",
            "单元格比表头多；含分隔符的值（如 1,234.50）需要加引号"
        ),
        Cause::UnclosedQuote => t!(lang, "{cause}", "引号没有闭合"),
        Cause::UnclosedTag => t!(lang, "{cause}", "标签或注释没有闭合，遮住了其后的行"),
        Cause::Misplaced => t!(
            lang,
            "{cause}",
            "所在的行可能是订单，但各单元格与表头对不上"
        ),
        Cause::AboveHeader => t!(lang, "{cause}", "像是订单，但位于表头之上"),
        Cause::OtherHeader => t!(
            lang,
            "{cause}",
            "是另一张表的表头，列不相同；请把每张表各存为一个文件"
        ),
        Cause::UnreadStatus => t!(
            lang,
            "{cause}",
            "表示其下的订单未支付，但这些订单没有状态列"
        ),
        Cause::Struck => t!(
            lang,
            "{cause}",
            "带有删除线，但没有标明该订单未支付或已退款"
        ),
        Cause::ForeignFormat => t!(
            lang,
            "is formatted as another currency than yuan. If the format is a mistake, choose the unit below",
            "的单元格格式不是人民币；如果只是格式有误，请在下方选择金额单位"
        ),
        Cause::Unreadable => t!(
            lang,
            "{cause}",
            "是图标、错误值或没有结果的公式；请用表格软件打开并另存为数值"
        ),
        Cause::CutShort => t!(lang, "{cause}", "之后文件就结束了，该行或汇总不完整"),
        Cause::ListNotEnded => t!(lang, "{cause}", "开始的列表没有结束标记"),
        Cause::ExportFailed => t!(lang, "{cause}", "表明导出失败或遗漏了部分行"),
        Cause::NotUnderstood => t!(
            lang,
            "follows the last order and is not understood, so the export may have stopped early",
            "位于最后一笔订单之后且无法理解，导出可能提前中断了"
        ),
        Cause::ForeignCurrency => t!(
            lang,
            "is not yuan, the only currency that the ledger has",
            "不是人民币，而账本只记人民币"
        ),
        Cause::OtherUnit => t!(
            lang,
            "is not the unit that the amounts are read in",
            "与读取金额所用的单位不同"
        ),
    }
}

pub fn worry(lang: Lang, worry: Worry) -> String {
    match worry {
        Worry::YesOrNo => t!(
            lang,
            "{worry}",
            "是“是/否”类的取值，可能表示未支付、测试或已退款"
        ),
        Worry::Amount => t!(lang, "{worry}", "是另一个金额，可能是退款或实际支付的金额"),
        Worry::Words => t!(lang, "{worry}", "可能表示未支付、测试或已退款"),
        Worry::Currency => t!(lang, "{worry}", "不是人民币，而账本只记人民币"),
        Worry::Unreadable => t!(lang, "{worry}", "是图标、错误值或没有结果的公式，无法读取"),
        Worry::Unfilled => t!(
            lang,
            "is blank where other rows show their payment, so the order may be unpaid",
            "没有支付信息，而其他行都有，该订单可能未支付"
        ),
        Worry::Empty => t!(lang, "{worry}", "：该状态列全部为空，原本可能是图片或颜色"),
    }
}
