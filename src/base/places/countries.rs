//! ISO 3166 countries, with the names that people use beside the official ones.

/// Unofficial names, sorted by country code. The first name of a country is the one that is shown.
///
/// The official names of renamed countries are listed too, so that a usage file still reads after an update
/// of the ISO list.
const VARIANTS: &[(&str, &[&str])] = &[
    ("AE", &["United Arab Emirates", "UAE"]),
    ("BA", &["Bosnia and Herzegovina", "Bosnia"]),
    ("BL", &["Saint Barthélemy", "St Barthélemy"]),
    ("BN", &["Brunei"]),
    ("BO", &["Bolivia"]),
    ("BQ", &["Caribbean Netherlands"]),
    ("BS", &["Bahamas", "The Bahamas"]),
    ("CC", &["Cocos Islands"]),
    (
        "CD",
        &[
            "DR Congo",
            "Democratic Republic of the Congo",
            "Congo, The Democratic Republic of the",
            "Congo-Kinshasa",
            "DRC",
        ],
    ),
    ("CG", &["Congo", "Republic of the Congo", "Congo-Brazzaville"]),
    ("CI", &["Côte d'Ivoire", "Ivory Coast"]),
    (
        "CN",
        &[
            "China",
            "Mainland China",
            "Chinese mainland",
            "China (Mainland)",
            "People's Republic of China",
            "PRC",
        ],
    ),
    ("CV", &["Cabo Verde", "Cape Verde"]),
    ("CZ", &["Czechia", "Czech Republic"]),
    ("FK", &["Falkland Islands"]),
    ("FM", &["Micronesia"]),
    ("GB", &["United Kingdom", "UK", "Great Britain", "Britain"]),
    ("GM", &["Gambia", "The Gambia"]),
    ("HK", &["Hong Kong", "Hong Kong SAR", "Hong Kong, China", "Hong Kong SAR China"]),
    ("IR", &["Iran"]),
    ("KN", &["Saint Kitts and Nevis", "St Kitts and Nevis"]),
    ("KP", &["North Korea", "Democratic People's Republic of Korea"]),
    ("KR", &["South Korea", "Korea", "Republic of Korea", "Korea, South"]),
    ("LA", &["Laos"]),
    ("LC", &["Saint Lucia", "St Lucia"]),
    ("MD", &["Moldova", "Republic of Moldova"]),
    ("MF", &["Saint Martin", "St Martin"]),
    ("MK", &["North Macedonia", "Macedonia"]),
    ("MM", &["Myanmar", "Burma", "Myanmar (Burma)"]),
    ("MO", &["Macao", "Macau", "Macao SAR", "Macau SAR", "Macao, China", "Macau, China", "Macao SAR China"]),
    ("NL", &["Netherlands", "The Netherlands", "Holland", "Netherlands, Kingdom of the"]),
    ("PS", &["Palestine", "Palestinian Territories"]),
    ("RU", &["Russia"]),
    ("SH", &["Saint Helena", "St Helena"]),
    ("SX", &["Sint Maarten"]),
    ("SY", &["Syria"]),
    ("SZ", &["Eswatini", "Swaziland"]),
    ("TL", &["Timor-Leste", "East Timor"]),
    ("TR", &["Türkiye", "Turkey"]),
    ("TW", &["Taiwan", "Taiwan, China"]),
    ("TZ", &["Tanzania"]),
    ("US", &["United States", "United States of America"]),
    ("VA", &["Vatican City", "Vatican", "Holy See"]),
    ("VC", &["Saint Vincent and the Grenadines", "St Vincent and the Grenadines"]),
    ("VE", &["Venezuela"]),
    ("VG", &["British Virgin Islands"]),
    ("VI", &["US Virgin Islands"]),
    ("VN", &["Vietnam"]),
];

/// Kosovo has no ISO code of its own, but geolocation databases agree on this one.
const KOSOVO: Country = Country { code: "XK", long_code: "XKX", official: "Kosovo" };

/// A country with its two-letter code, its three-letter code and its official name.
#[derive(Clone, Copy)]
pub struct Country {
    pub code: &'static str,
    long_code: &'static str,
    official: &'static str,
}

impl Country {
    pub fn all() -> impl Iterator<Item = Country> {
        let listed = rust_iso3166::ALL.iter().map(|c| Country {
            code: c.alpha2,
            long_code: c.alpha3,
            official: c.name,
        });
        listed.chain([KOSOVO])
    }

    fn variants(self) -> &'static [&'static str] {
        VARIANTS.binary_search_by_key(&self.code, |(code, _)| code).map_or(&[], |index| VARIANTS[index].1)
    }

    /// The everyday name, which messages show.
    pub fn title(self) -> &'static str {
        self.variants().first().unwrap_or(&self.official)
    }

    /// Every code and name that refers to the country.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        [self.code, self.long_code, self.official].into_iter().chain(self.variants().iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn every_variant_is_reachable_and_names_one_country() {
        let mut owners = HashMap::new();
        for country in Country::all() {
            for name in country.names() {
                assert_eq!(
                    *owners.entry(crate::base::text::normalize_name(name)).or_insert(country.code),
                    country.code,
                    "{name}"
                );
            }
        }
        for (code, names) in VARIANTS {
            assert_eq!(owners.get(&crate::base::text::normalize_name(names[0])), Some(code));
        }
    }
}
