//! A channel's `platform`, and the keys that depend on it.

use platform_core::{AnyPlatform, Credentials, Keys, Need, Setting, SettingKind};

use crate::error::Result;
use crate::read::{Entry, Section};
use crate::{Channel, RecipeFolder};

/// The channel's platform, holding those of its settings that are not credentials.
pub(crate) fn read(section: &Section) -> Result<AnyPlatform> {
    let built_in = AnyPlatform::built_in();
    let settings = built_in.iter().flat_map(AnyPlatform::settings);
    let any_platforms_keys: Vec<_> = settings.map(|setting| setting.key).collect();
    if section.get("platform").is_none() {
        section.allow(&[Channel::KEYS, &any_platforms_keys].concat())?;
    }
    let mut platform = choose(&section.required("platform", &format!("\"{}\"", built_in[0]))?)?;

    let settings = platform.settings().to_vec();
    let mut keys = Channel::KEYS.to_vec();
    keys.extend(settings.iter().map(|setting| setting.key));
    // A key that only other platforms use suggests that `platform` is wrong.
    let mut foreign = any_platforms_keys.iter().filter(|key| !keys.contains(key));
    if let Some(entry) = foreign.find_map(|key| section.get(key)) {
        return Err(entry.error(format!(
            "{platform} does not use this key; remove it, or correct `platform`"
        )));
    }
    section.allow(&keys)?;

    for setting in &settings {
        if setting.need == Need::Always {
            section.required(setting.key, &format!("\"the value from {platform}\""))?;
        }
        let Some(entry) = section.get(setting.key) else {
            continue;
        };
        let value = match setting.kind {
            SettingKind::Standard => continue,
            SettingKind::Text => Keys::single(entry.text()?),
            SettingKind::PublicKey => match entry.long_texts()? {
                Some(texts) => to_keys(texts),
                None => continue,
            },
            _ => secret_keys(&entry)?,
        };
        (platform.set(setting, value)).map_err(|problem| entry.error(problem))?;
    }
    Ok(platform)
}

/// Looks for the user's own recipe first, so that a later release can't displace it by adding a built-in platform of
/// that name.
fn choose(entry: &Entry) -> Result<AnyPlatform> {
    let folder = RecipeFolder::in_document(entry.document)?;
    let name = entry.text().unwrap_or_default();
    if let Some(recipe) = folder.find(&name, entry.document.files)? {
        for warning in recipe.warnings() {
            entry.warn(format!(
                "in {}, {warning}",
                folder.file_for(&name).display()
            ));
        }
        return Ok(recipe.into());
    }
    let built_in = AnyPlatform::built_in().iter();
    let choices: Vec<_> = built_in.map(|known| (known.name(), known)).collect();
    entry.one_of(&choices).cloned().map_err(|error| {
        let file = folder.file_for("NAME");
        error.and(format!(
            "Or name a recipe of your own, in {}",
            file.display()
        ))
    })
}

pub(crate) fn credentials(platform: &AnyPlatform, section: &Section) -> Result<Credentials> {
    if let (Some(group), Some(secret)) = (platform.replay_group(), section.get("secret"))
        && let Some(other) = secret.first_use(group, &secret.secret()?)
    {
        secret.warn(format!(
            "is the same as {other}. {group}'s signature covers no app id, so one payment's \
             callback can be replayed to both channels; use each secret once"
        ));
    }
    let credentials = Credentials {
        app_id: section.optional("app_id", |v| v.text())?,
        // Only a platform that needs no secret can lack one, and an empty key verifies nothing.
        secret: section.or("secret", Keys::single(""), secret_keys)?,
        pay_key: section.optional("pay_key", secret_keys)?,
        agreed_rate: section.optional("agreed_rate", |v| v.integer(1..=u32::MAX.into()))?,
        add_coupon: section.or("add_coupon", false, |v| v.flag())?,
    };
    if let Err((key, problem)) = platform.check_keys(&credentials) {
        return Err(section.required(key, "\"a key\"")?.error(problem));
    }
    Ok(credentials)
}

pub(crate) fn unset_settings(platform: &AnyPlatform, section: &Section) -> Vec<Setting> {
    let is_unset =
        |setting: &&Setting| setting.need != Need::Optional && section.get(setting.key).is_none();
    platform
        .settings()
        .iter()
        .filter(is_unset)
        .copied()
        .collect()
}

fn secret_keys(entry: &Entry) -> Result<Keys> {
    Ok(to_keys(entry.secret()?.all()))
}

/// An absent secret becomes an empty key, which verifies nothing.
fn to_keys(keys: impl IntoIterator<Item = impl Into<String>>) -> Keys {
    Keys::new(keys).unwrap_or_else(|| Keys::single(""))
}
