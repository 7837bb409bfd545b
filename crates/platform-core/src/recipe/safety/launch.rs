//! Checks `[launch]`. A player has a signed launch URL, and must not be able to turn it into another user's.

use super::notices::{cover_of, variants};
use super::{Checked, calls, names, require, rule};
use crate::recipe::conditions::Conditions;
use crate::recipe::file::File;
use crate::recipe::launch::Launch;
use crate::recipe::name::Name;
use crate::recipe::place::Place;
use crate::recipe::rule::Rule;
use crate::recipe::template::Piece;

pub(super) fn check(file: &File) -> Checked {
    let Some(launch) = &file.launch else {
        return Ok(());
    };
    require(
        file.login.is_none(),
        "launch",
        "can't go with [login]; keep one",
    )?;
    calls::player(file, "launch", &launch.answer)?;
    names(
        file,
        "launch.signature.field",
        [launch.signature.field].into_iter(),
        &[""],
    )?;
    for (key, variant) in variants("launch.signature", &launch.signature) {
        rule(file, &key, variant, &[])?;
        let tested = launch
            .answer
            .conditions()
            .into_iter()
            .flat_map(Conditions::names);
        for field in launch.identifying().chain(tested) {
            require(
                field.is_field() && cover_of(variant, field, Place::Query).is_some(),
                &key,
                format!(
                    "does not cover `{field}`, so a player could change it; use a field that the platform signs"
                ),
            )?;
        }
        for &user in &launch.answer.user.0 {
            require(
                stands_apart(file, launch, variant, user),
                &key,
                format!(
                    "runs `{user}` together with another field, so a player could move characters between them and log in as somebody else; give it one length in `shapes`"
                ),
            )?;
        }
        require(
            !variant.algorithm.is_rsa() || launch.app.is_some(),
            "launch.app",
            "is missing, and a platform's RSA key may sign for every game; name the field with the app id",
        )?;
    }
    Ok(())
}

/// Whether the start and the end of `user` are both fixed in the signed text, so that no character can move to or from
/// a neighbouring field.
fn stands_apart(file: &File, launch: &Launch, rule: &Rule, user: Name) -> bool {
    if rule.uses_fields() {
        return rule.is_pairs(file);
    }
    let has_one_length = |name: Name| {
        launch
            .shapes
            .get(&name)
            .is_some_and(|shape| shape.has_one_length())
    };
    // A time must be close to now, and an app id must be ours, so neither can gain or lose a character.
    let is_firm =
        |name: Name| has_one_length(name) || name == launch.time.field || Some(name) == launch.app;
    let is_pinned = |side: &mut dyn Iterator<Item = &Piece>| {
        let adjoining = side.map_while(|piece| match piece {
            Piece::Value(name, _) if name.is_field() => Some(*name),
            _ => None,
        });
        Vec::from_iter(adjoining).into_iter().all(is_firm)
    };
    let pieces = &rule.text.0;
    let is_it = |piece: &Piece| matches!(piece, Piece::Value(name, _) if *name == user);
    pieces.iter().position(is_it).is_some_and(|at| {
        let ends = [
            is_pinned(&mut pieces[..at].iter().rev()),
            is_pinned(&mut pieces[at + 1..].iter()),
        ];
        ends == [true, true] || (has_one_length(user) && ends.contains(&true))
    })
}
