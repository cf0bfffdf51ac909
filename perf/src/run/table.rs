//! A report as text.

use super::report::Report;

fn heading(report: &Report) -> String {
    let Report { device, size: [width, height], frames, .. } = report;
    let kind = if report.is_software {
        "a software driver: these are CPU times, and say nothing of a GPU"
    } else {
        "GPU times"
    };
    format!("{device}, {width}x{height}, {frames} frames ({kind})")
}

/// With `earlier`, each row also has that run's median and the change since.
pub(crate) fn table(report: &Report, earlier: Option<&Report>) -> String {
    let mut lines = vec![heading(report)];
    lines.extend(earlier.map(|earlier| format!("against {}", heading(earlier))));
    let more = if earlier.is_some() { "  before ms   change" } else { "" };
    lines.push(format!("{:24}{:9}{:>11}{:>11}{more}", "", "queue", "median ms", "95th ms"));
    for (name, queue, times) in report.rows() {
        let change = earlier.map(|earlier| match earlier.median_ms(name) {
            Some(before) if before > 0.0 => {
                format!("{before:11.3}{:+8.1}%", 100.0 * (times.median_ms / before - 1.0))
            }
            Some(before) => format!("{before:11.3}"),
            None => format!("{:>20}", "new"),
        });
        lines.push(format!(
            "{name:24}{queue:9}{:11.3}{:11.3}{}",
            times.median_ms,
            times.p95_ms,
            change.unwrap_or_default()
        ));
    }
    for (name, queue, times) in
        earlier.iter().flat_map(|earlier| earlier.rows()).filter(|row| report.median_ms(row.0).is_none())
    {
        lines.push(format!("{name:24}{queue:9}{:33.3}{:>9}", times.median_ms, "gone"));
    }
    let [persistent, history, transient, unaliased] =
        [report.persistent_bytes, report.history_bytes, report.transient_bytes, report.unaliased_bytes]
            .map(|bytes| bytes as f64 / 1e6);
    lines.push(format!("{persistent:.1} MB persistent, of which {history:.1} MB histories"));
    lines.push(format!("{transient:.1} MB transient ({unaliased:.1} MB without aliasing)"));
    lines.push(format!("{} Vulkan objects made in these frames\n", report.objects_made));
    lines.join("\n")
}
