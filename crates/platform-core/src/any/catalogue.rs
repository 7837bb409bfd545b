//! The platforms that are built in, and what can be told from a platform's name alone.

use std::sync::LazyLock;

use super::AnyPlatform;
use crate::platforms::quicksdk::QuickSdk;
use crate::platforms::test::TestPlatform;
use crate::platforms::wechat::WeChat;
use crate::{Platform, Recipe};

static BUILT_IN: LazyLock<Vec<AnyPlatform>> = LazyLock::new(|| {
    let mut platforms = Vec::from(Platform::ALL.map(AnyPlatform::from));
    #[expect(clippy::expect_used, reason = "tests load each of these fixed texts")]
    let load = |(name, text): &(&str, &str)| Recipe::parse(name, text).expect("a valid recipe");
    platforms.extend(Recipe::BUILT_IN.iter().map(load).map(AnyPlatform::from));
    platforms.push(AnyPlatform::new(QuickSdk::new()));
    platforms.push(AnyPlatform::new(WeChat::new()));
    platforms.push(AnyPlatform::new(TestPlatform::new()));
    platforms
});

impl AnyPlatform {
    /// Every platform that needs no recipe file, starting with the five [`Platform`]s.
    pub fn built_in() -> &'static [Self] {
        &BUILT_IN
    }

    /// The built-in platform with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        BUILT_IN.iter().find(|platform| platform.name() == name)
    }

    /// The name as people write it in English.
    pub fn title(&self) -> &'static str {
        self.driver.traits().title
    }

    /// The name as people write it in Chinese.
    pub fn chinese_title(&self) -> &'static str {
        self.driver.traits().chinese_title
    }

    /// The platform's own id for a payer, without any store prefix. Only the platform's name is needed, since recipes
    /// never add such a prefix.
    pub fn user_id_of<'a>(platform: &str, payer: &'a str) -> &'a str {
        match payer.split_once(':') {
            Some((_, user_id)) if Self::named(platform).is_some_and(Self::fronts_stores) => user_id,
            _ => payer,
        }
    }
}
