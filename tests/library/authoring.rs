//! Imports from a host, and linting and testing from memory.

use tariffc::{Document, Format, Loader, Report, Tariff, Workspace};

use crate::HEADER;

type Loaded = Result<Option<Document>, Box<dyn std::error::Error + Send + Sync>>;

fn importing(name: &str, path: &str) -> Document {
    Document::new(name, &format!("{HEADER}import \"{path}\"\ncharge c {{ bill fee }}\n"))
}

fn fee(tariff: &Tariff) -> String {
    tariff.rating().from("2026-01-01").to("2026-01-02").run().unwrap().total().to_string()
}

#[test]
fn an_import_is_relative_to_its_importer() {
    let libraries =
        vec![Document::new("fees", "price fee = 1 USD"), Document::new("eu/fees", "price fee = 2 USD")];
    for (name, path, total) in
        [("t", "fees", "1"), ("eu/t", "fees", "2"), ("eu/t", "../fees", "1"), ("t", "./eu/fees", "2")]
    {
        assert_eq!(fee(&Tariff::load(&importing(name, path), &libraries).unwrap()), total, "{name} {path}");
    }
    let error = Tariff::load(&importing("t", "../fees"), &libraries).unwrap_err();
    assert_eq!(error.to_string(), "t:6:8: cannot find `../fees`");
}

#[test]
fn text_from_memory_reads_no_file() {
    let document = importing("t", "tariffs/cookbook/contract.tariff");
    assert!(Tariff::compile("t", document.text()).unwrap_err().to_string().contains("cannot find"));
    assert!(Workspace::new([document]).lint().render(Format::Text).unwrap().contains("cannot find"));
}

#[test]
fn a_failing_loader_is_an_error_at_the_import() {
    struct Offline;
    impl Loader for Offline {
        fn load(&self, _: &Document, _: &str) -> Loaded {
            Err("the database is offline".into())
        }
    }
    let error = Tariff::load(&importing("t", "fees"), &Offline).unwrap_err();
    assert_eq!(error.to_string(), "t:6:8: cannot load `fees`: the database is offline");
    // The imports of a built-in tariff are never the host's to answer.
    Tariff::load(&Document::built_in("tencent/lvb").unwrap(), &Offline).unwrap();
}

#[test]
fn a_cycle_among_documents_is_an_error() {
    let libraries = vec![Document::new("a", "import \"b\""), Document::new("b", "import \"./a\"")];
    let error = Tariff::load(&importing("t", "a"), &libraries).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "tariff::cycle");
}

#[test]
fn a_shared_mistake_and_an_unreadable_file_are_each_found_once() {
    let documents =
        [importing("a", "fees"), importing("b", "fees"), Document::new("fees", "price fee = 1 USD +")];
    let workspace: Workspace =
        documents.map(Ok).into_iter().chain([Document::read("c", &b"\xff"[..])]).collect();
    for diagnostics in [workspace.lint().diagnostics(), workspace.test().diagnostics()] {
        let found: Vec<_> = diagnostics.iter().map(|own| (own.file().unwrap(), own.code())).collect();
        assert_eq!(found, [("fees", "tariff::syntax"), ("c", "tariff::bad_file")]);
    }
    assert!(workspace.lint().has_errors() && workspace.test().has_errors());
}

#[test]
fn a_test_run_counts_failures_and_what_is_unreached() {
    let example = |total| {
        format!("example \"{total}\" {{\n| time | n |\n| 2026-01-01 | 1 |\nexpect total = {total} USD\n}}\n")
    };
    let body = "usage { n: amount }\nprice p in USD volume {\n| from | price |\n| 0 | 2 |\n| 10 | 1 |\n}\n\
        charge c { bill sum(n) at p }\n";
    let workspace =
        Workspace::new([Document::new("t", &format!("{HEADER}{body}{}{}", example(2), example(3)))]);
    let run = workspace.test_with_coverage();
    assert_eq!((run.passed(), run.failed(), run.unreached(), run.has_errors()), (1, 1, Some(1), true));
    assert_eq!(workspace.test().unreached(), None);
}
