//! What the text around a table says of the export itself. Every list has words as [`word`] gives them.

use crate::cell::{has_any, is_among, word};
use crate::row::Row;
use crate::{BadRow, Cause, StatementLayout, words};

/// Parts of what an export writes when it has left rows out.
const CUT: &str =
    "截断 不完整 未完待续 导出失败 导出中断 导出超时 部分数据 truncated incomplete fatalerror";
/// Parts of what a program writes when it fails. A title may have them for other reasons, as in 不含失败订单.
const FAILURE: &str = "error exception traceback timeout timedout exhausted 错误 出错 中断 繁忙 重试 重新登录 请求超时 查询超时 \
    系统异常 下一页 接下页 未完 加载更多 nextpage continued";
/// Parts of the notes that a finished export ends with: who made it, when and for whom, and small print.
const USUAL: &str = "制表 製表 填表 导出时间 导出日期 导出人 导出于 導出 生成时间 生成日期 生成于 自动生成 系统生成 打印 下载时间 下载日期 查询时间 \
    统计时间 时区 统计周期 账期 周期 日期 审核 复核 审批 经办 负责人 操作员 操作人 财务 会计 出纳 签字 签名 签章 盖章 公章 确认 甲方 乙方 \
    公司 商户 单位 币种 开户 账号 户名 税号 大写 地址 联系 电话 邮箱 客服 数据来源 仅供 为准 版权 疑问 异议 感谢 谢谢 平台 人数 没有更多 以下空白 以下无 暂无 无数据 无记录 \
    timezone thank generated exported printed prepared approved signed signature copyright confidential contact nodata norecords";
/// Parts of small print that says what the file does not have.
const LEFT_OUT: &str = "不含 不包 未包 不计 未计 不在 剔除 排除 除外 扣除 exclud without notinclud";
const USUAL_STARTS: &str = "注 备注 说明 提示 温馨提示 特别提示 声明 时间 note remark date";

pub(crate) fn tells_of_cut(text: &str) -> bool {
    has_any(CUT, &word(text))
}

pub(crate) fn tells_of_failure(text: &str) -> bool {
    tells_of_cut(text) || (has_any(FAILURE, &word(text)) && !has_any("如有 若有 如发现", text))
}

/// Whether a title or a note says that some of the file's rows are tests, or have been refunded.
pub(crate) fn disowns_rows(text: &str) -> bool {
    let note = word(text);
    (words::names_test(&note) || has_any("已退 refunded", &note)) && !has_any(LEFT_OUT, &note)
}

/// Whether the user has said that this title or note is harmless.
pub(crate) fn is_ignored(row: &Row, layout: &StatementLayout) -> bool {
    is_text_ignored(&String::from_iter(row.texts()), layout)
}

pub(crate) fn is_text_ignored(text: &str, layout: &StatementLayout) -> bool {
    let note = word(text);
    let mut starts = layout.ignore_notes.iter().map(|start| word(start));
    starts.any(|start| !start.is_empty() && note.starts_with(&start))
}

pub(crate) fn is_usual(text: &str) -> bool {
    let note = word(text);
    // The small print may go on in numbered lines.
    let is_numbered = (text
        .trim_start_matches(|c: char| c.is_ascii_digit())
        .strip_prefix(['.', '、', '）', ')']))
    .is_some_and(|rest| !rest.is_ascii() && text.starts_with(|c: char| c.is_ascii_digit()));
    // A longer run of dots is a rule across the page.
    let is_ellipsis = has_any("… ⋯ ... 。。。", text) && text.chars().count() <= 8;
    (note.is_empty() && !is_ellipsis)
        || is_numbered
        || is_end_mark(text)
        || has_any(USUAL, &note)
        || USUAL_STARTS.split(' ').any(|start| note.starts_with(start))
}

pub(crate) fn is_end_mark(text: &str) -> bool {
    let mark = word(text);
    mark.ends_with("结束")
        || is_among(
            "end eof 完 endoffile endofreport endoflist endofdata",
            &mark,
        )
}

/// A list that opens with a mark, as Alipay's `#----业务明细列表----` does, must close with one.
#[derive(Default)]
pub(crate) struct List {
    pub unclosed: Option<BadRow>,
}

impl List {
    pub fn watch(&mut self, row: &Row) {
        let [cell] = &*row.cells else {
            return;
        };
        let (text, mark) = (cell.text, word(cell.text));
        let opens = (text.starts_with("#-") && mark.ends_with("列表"))
            || mark.ends_with("开始")
            || is_among(
                "begin start bof beginofdata startofreport startoffile",
                &mark,
            );
        if is_end_mark(text) {
            self.unclosed = None;
        } else if opens {
            self.unclosed = Some(row.bad(text, Cause::ListNotEnded));
        }
    }
}
