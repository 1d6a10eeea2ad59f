//! Arguments and environment values, which stay unexpanded until a program starts.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Interpolated;

/// Keeps an entry only if something is present.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum When {
    /// A config path.
    Config(String),
    /// `NAME` or `NAME.url`.
    Slot(String),
}

/// Repeats an entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Each {
    /// A config path.
    Config(String),
    /// A slot's name.
    Slot(String),
}

/// The `when` and `each` of an entry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Guard {
    pub when: Option<When>,
    pub each: Option<Each>,
}

/// One item of `entrypoint` or `args`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Written", try_from = "Written")]
pub struct Argument {
    pub guard: Guard,
    pub join: Option<String>,
    pub words: Words,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Words {
    Arg(Interpolated),
    Argv(Vec<Interpolated>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Written", try_from = "Written")]
pub struct EnvValue {
    pub guard: Guard,
    pub join: Option<String>,
    pub value: Interpolated,
}

impl Words {
    pub fn as_slice(&self) -> &[Interpolated] {
        match self {
            Self::Arg(word) => std::slice::from_ref(word),
            Self::Argv(words) => words,
        }
    }
}

/// Splits `SOURCE.PATH`, where no segment may be empty.
fn source_and_path(text: &str) -> Option<(&str, String)> {
    let (source, path) = text.split_once('.')?;
    (!path.split('.').any(str::is_empty)).then(|| (source, path.to_owned()))
}

impl FromStr for When {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match source_and_path(text) {
            Some(("config", path)) => Ok(Self::Config(path)),
            Some(("slots", query)) => Ok(Self::Slot(query)),
            _ => Err(format!(
                "`when` takes `config.PATH` or `slots.NAME`, not `{text}`"
            )),
        }
    }
}

impl FromStr for Each {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match source_and_path(text) {
            Some(("config", path)) => Ok(Self::Config(path)),
            Some(("slots", name)) if !name.contains('.') => Ok(Self::Slot(name)),
            _ => Err(format!(
                "`each` takes `config.PATH` or `slots.NAME`, not `{text}`"
            )),
        }
    }
}

macro_rules! written_as_path {
    ($type:ty) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                match self {
                    Self::Config(path) => write!(f, "config.{path}"),
                    Self::Slot(path) => write!(f, "slots.{path}"),
                }
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                super::from_text(deserializer)
            }
        }
    };
}

written_as_path!(When);
written_as_path!(Each);

/// How an argument or an environment value is written: as bare text where that is enough.
#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "an argument or environment value")]
enum Written {
    Text(Interpolated),
    Object(Fields),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    #[serde(skip_serializing_if = "Option::is_none")]
    when: Option<When>,
    #[serde(skip_serializing_if = "Option::is_none")]
    each: Option<Each>,
    #[serde(skip_serializing_if = "Option::is_none")]
    join: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arg: Option<Interpolated>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "list_or_line")]
    argv: Option<Vec<Interpolated>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Interpolated>,
}

/// Reads a list, or one text that is split into shell words, as an overlay may write it.
pub(super) fn list_or_line<'de, D, T>(deserializer: D) -> Result<Option<Vec<T>>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de> + From<Interpolated>,
{
    deserializer.deserialize_any(ListOrLine(PhantomData))
}

struct ListOrLine<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de> + From<Interpolated>> Visitor<'de> for ListOrLine<T> {
    type Value = Option<Vec<T>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of arguments, or a command in one string")
    }

    fn visit_unit<E: Error>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_str<E: Error>(self, line: &str) -> Result<Self::Value, E> {
        let words = crate::manifest::shell_words(line).map_err(|e| E::custom(e.message))?;
        Ok(Some(words.into_iter().map(T::from).collect()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(Some)
    }
}

impl Fields {
    fn guarded(Guard { when, each }: Guard, join: Option<String>) -> Self {
        Self {
            when,
            each,
            join,
            ..Self::default()
        }
    }
}

impl From<Interpolated> for Argument {
    fn from(word: Interpolated) -> Self {
        Self {
            guard: Guard::default(),
            join: None,
            words: Words::Arg(word),
        }
    }
}

impl From<Interpolated> for EnvValue {
    fn from(value: Interpolated) -> Self {
        Self {
            guard: Guard::default(),
            join: None,
            value,
        }
    }
}

impl From<Argument> for Written {
    fn from(Argument { guard, join, words }: Argument) -> Self {
        let (arg, argv) = match words {
            Words::Arg(word) if guard == Guard::default() => return Self::Text(word),
            Words::Arg(word) => (Some(word), None),
            Words::Argv(words) => (None, Some(words)),
        };
        Self::Object(Fields {
            arg,
            argv,
            ..Fields::guarded(guard, join)
        })
    }
}

impl From<EnvValue> for Written {
    fn from(EnvValue { guard, join, value }: EnvValue) -> Self {
        if guard == Guard::default() {
            return Self::Text(value);
        }
        Self::Object(Fields {
            value: Some(value),
            ..Fields::guarded(guard, join)
        })
    }
}

impl TryFrom<Written> for Argument {
    type Error = &'static str;

    fn try_from(written: Written) -> Result<Self, Self::Error> {
        let fields = match written {
            Written::Text(word) => return Ok(word.into()),
            Written::Object(fields) => fields,
        };
        let Fields {
            when, each, join, ..
        } = fields;
        let words = match (fields.arg, fields.argv, fields.value) {
            (Some(word), None, None) if join.is_none() || each.is_some() => Words::Arg(word),
            (None, Some(words), None) if join.is_none() => Words::Argv(words),
            _ => return Err("an argument has `arg` or `argv`, and `join` needs `each` and `arg`"),
        };
        let guard = Guard { when, each };
        Ok(Self { guard, join, words })
    }
}

impl TryFrom<Written> for EnvValue {
    type Error = &'static str;

    fn try_from(written: Written) -> Result<Self, Self::Error> {
        match written {
            Written::Text(value) => Ok(value.into()),
            Written::Object(Fields {
                when,
                each,
                join,
                arg: None,
                argv: None,
                value: Some(value),
            }) if each.is_some() == join.is_some() => {
                let guard = Guard { when, each };
                Ok(Self { guard, join, value })
            }
            Written::Object(_) => {
                Err("an environment value has `value`, and `each` and `join` come together")
            }
        }
    }
}
