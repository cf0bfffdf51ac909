//! Limits in milliseconds on the rows of a report.

use std::collections::BTreeMap;

use kajo_command::Result;

use super::report::Report;

/// A key is a row's name, or several joined by " + ".
pub(crate) struct Budget(BTreeMap<String, f64>);

impl Budget {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let limits: BTreeMap<String, f64> = crate::files::parse_toml(text)?;
        match limits.iter().find(|(_, limit_ms)| !(0.0..f64::INFINITY).contains(*limit_ms)) {
            Some((name, limit_ms)) => Err(format!("the limit for '{name}' is {limit_ms} ms").into()),
            None if limits.is_empty() => Err("it sets no limit".into()),
            None => Ok(Self(limits)),
        }
    }

    /// A name that the run does not have is an error too, or a misspelt limit would always hold.
    pub(crate) fn check(&self, report: &Report) -> Result<()> {
        let mut over = Vec::new();
        for (rows, &limit_ms) in &self.0 {
            let median_of = |row: &str| {
                report.median_ms(row).ok_or_else(|| format!("the budget names '{row}', which did not run"))
            };
            let median_ms =
                rows.split('+').map(str::trim).map(median_of).sum::<std::result::Result<f64, _>>()?;
            if median_ms > limit_ms {
                over.push(format!("'{rows}' takes {median_ms:.3} ms of {limit_ms}"));
            }
        }
        if over.is_empty() { Ok(()) } else { Err(format!("over budget: {}", over.join("; ")).into()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::report::{Pass, Times};

    fn verdict(budget: &str) -> String {
        let pass = |(name, median_ms): (&str, f64)| Pass {
            name: name.into(),
            queue: String::new(),
            frames: 1,
            times: Times { median_ms, p95_ms: 9.0 },
        };
        let report = Report {
            passes: [("ssr trace", 1.0), ("ssr filter", 0.5)].map(pass).into(),
            ..Report::default()
        };
        Budget::parse(budget)
            .and_then(|budget| budget.check(&report))
            .map_or_else(|error| error.to_string(), |()| "holds".into())
    }

    #[test]
    fn limits_apply_to_medians_and_their_sums() {
        assert_eq!(verdict("'ssr trace' = 1\n'ssr trace + ssr filter' = 1.5"), "holds");
        assert_eq!(
            verdict("'ssr trace + ssr filter' = 1.4"),
            "over budget: 'ssr trace + ssr filter' takes 1.500 ms of 1.4"
        );
    }

    #[test]
    fn a_budget_that_could_never_fail_is_an_error() {
        for (budget, cause) in [
            ("'ssr trcae' = 1", "did not run"),
            ("frame = nan", "is NaN ms"),
            ("", "no limit"),
            ("\nframe = 'x'", "line 2"),
        ] {
            assert!(verdict(budget).contains(cause), "{}", verdict(budget));
        }
    }
}
