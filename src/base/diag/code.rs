//! The registry of diagnostic codes. Each has a page in the docs, which `tariff explain` prints.

macro_rules! codes {
    ($($variant:ident $name:literal $severity:ident,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Code::$variant => concat!("tariff::", $name),)*
                }
            }

            pub fn severity(self) -> super::Severity {
                match self {
                    $(Code::$variant => super::Severity::$severity,)*
                }
            }
        }
    };
}

codes! {
    // In a tariff.
    Syntax "syntax" Error,
    Limit "limit" Error,
    MissingSetting "missing_setting" Error,
    BadSetting "bad_setting" Error,
    BadImport "bad_import" Error,
    Misplaced "misplaced" Error,
    Duplicate "duplicate" Error,
    UnknownName "unknown_name" Error,
    UnknownUnit "unknown_unit" Error,
    UnknownPlace "unknown_place" Error,
    UnknownChoice "unknown_choice" Error,
    Cycle "cycle" Error,
    TypeMismatch "type_mismatch" Error,
    UnitMismatch "unit_mismatch" Error,
    NotConstant "not_constant" Error,
    BadMeter "bad_meter" Error,
    MissingKey "missing_key" Error,
    BadCharge "bad_charge" Error,
    BadTable "bad_table" Error,
    BadTiers "bad_tiers" Error,
    MissingPrice "missing_price" Error,
    BadTimes "bad_times" Error,
    BadPack "bad_pack" Error,
    BadPolicy "bad_policy" Error,
    BadVersion "bad_version" Error,
    BadExample "bad_example" Error,
    ExampleFailed "example_failed" Error,
    Arithmetic "arithmetic" Error,
    Pasted "pasted" Error,
    CannotFormat "cannot_format" Error,
    NeverBilled "never_billed" Warning,
    BadAllow "bad_allow" Warning,
    // Lints.
    ConstantCondition "constant_condition" Warning,
    UnreachableBand "unreachable_band" Warning,
    DoubleBilling "double_billing" Warning,
    UnbillableUsage "unbillable_usage" Warning,
    ZeroDivisor "zero_divisor" Warning,
    RoundedAway "rounded_away" Warning,
    OddAmount "odd_amount" Warning,
    Outlier "outlier" Warning,
    BitsAndBytes "bits_and_bytes" Warning,
    ChargeOrder "charge_order" Warning,
    LiteralWildcard "literal_wildcard" Warning,
    WidenedStep "widened_step" Warning,
    UnclearGrouping "unclear_grouping" Warning,
    Unused "unused" Warning,
    EmptyVersion "empty_version" Warning,
    PriceCliff "price_cliff" Advice,
    RisingPrice "rising_price" Advice,
    DroppedPlace "dropped_place" Advice,
    UntestedCharge "untested_charge" Advice,
    // In usage.
    BadFile "bad_file" Error,
    BadRow "bad_row" Error,
    BadColumn "bad_column" Error,
    BadNumber "bad_number" Error,
    BadTime "bad_time" Error,
    Negative "negative" Error,
    MissingValue "missing_value" Error,
    NoRegion "no_region" Error,
    NotOffered "not_offered" Error,
    NoVersion "no_version" Error,
    CrossesPeriod "crosses_period" Error,
    Overlap "overlap" Error,
    Conflict "conflict" Error,
    BadOption "bad_option" Error,
    NothingToBill "nothing_to_bill" Error,
    NoRate "no_rate" Error,
    BadOpening "bad_opening" Error,
    NoSql "no_sql" Error,
    BadReadings "bad_readings" Error,
    Ambiguous "ambiguous" Error,
    BadEncoding "bad_encoding" Error,
    TooManyErrors "too_many_errors" Error,
    UnknownColumn "unknown_column" Warning,
    DoubtfulFile "doubtful_file" Warning,
    Unmeasured "unmeasured" Warning,
    UnbilledRows "unbilled_rows" Warning,
    SimilarAccounts "similar_accounts" Warning,
    UnlistedAccount "unlisted_account" Warning,
    SimilarKeys "similar_keys" Warning,
    LostCorrection "lost_correction" Warning,
    UnbilledFees "unbilled_fees" Warning,
    RejectedRows "rejected_rows" Warning,
    StillOpen "still_open" Warning,
    PartialPeriod "partial_period" Warning,
    ShortHistory "short_history" Warning,
    UnusedRows "unused_rows" Advice,
    UnusedColumns "unused_columns" Advice,
    UnmatchedAccounts "unmatched_accounts" Advice,
    // In a price list or a bill.
    MissingPage "missing_page" Warning,
    UnclearTable "unclear_table" Warning,
    Unchecked "unchecked" Warning,
    LeftOut "left_out" Advice,
    // In the call.
    BadCall "bad_call" Error,
    Unreadable "unreadable" Error,
    // In this program.
    Internal "internal" Error,
}

impl Code {
    /// The name without `tariff::`.
    pub fn short_name(self) -> &'static str {
        self.name().trim_start_matches("tariff::")
    }

    /// Whether the code is a lint, which a tariff can switch off with an `allow` comment.
    pub fn is_lint(self) -> bool {
        (Code::ConstantCondition..=Code::UntestedCharge).contains(&self)
    }
}
