//! Each text is written in both languages where it is used, so a missing translation does not compile.

/// `t!(lang, "{count} payments", "{count} 笔支付")`
macro_rules! t {
    ($lang:expr, $english:literal, $chinese:literal $(,)?) => {
        match $lang {
            $crate::language::Lang::En => format!($english),
            $crate::language::Lang::Zh => format!($chinese),
        }
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lang {
    En,
    Zh,
}

impl Lang {
    pub fn tag(self) -> &'static str {
        match self {
            Self::En => "en",
            Self::Zh => "zh-CN",
        }
    }

    pub fn other(self) -> Self {
        match self {
            Self::En => Self::Zh,
            Self::Zh => Self::En,
        }
    }

    pub fn from_tag(tag: &str) -> Option<Self> {
        match tag
            .trim()
            .split(['-', '_', ';'])
            .next()?
            .to_ascii_lowercase()
            .as_str()
        {
            "en" => Some(Self::En),
            "zh" => Some(Self::Zh),
            _ => None,
        }
    }

    /// The first supported language in an `Accept-Language` header. Browsers list their preferred language first.
    pub fn accepted(header: &str) -> Self {
        header
            .split(',')
            .find_map(Self::from_tag)
            .unwrap_or(Self::En)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_browsers_first_known_language_wins() {
        assert_eq!(Lang::accepted("zh-CN,zh;q=0.9,en;q=0.8"), Lang::Zh);
        assert_eq!(Lang::accepted("fr, ZH;q=0.9, en;q=0.8"), Lang::Zh);
        assert_eq!(Lang::accepted("en-GB,zh;q=0.5"), Lang::En);
        assert_eq!(Lang::accepted(""), Lang::En);
    }
}
