//! Opens a source for each tariff of a run: finds its header, binds its columns, and surveys how they are
//! written.

use std::sync::Arc;

use super::columns::ColumnBinder;
use crate::base::diag::{Diagnostic, Error};
use crate::base::text::normalize_name;
use crate::driver::RatingPlan;
use crate::input::csv::Chunk;
use crate::input::{
    BlockParser, BlockReader, CellGrid, CellVisitor, Cells, NotationSurvey, ROLES, ReadOptions, Reshape,
    RetainedSource, RowClassifier, SchemaInference, SourceFormat, SourceInfo, Vocabulary,
};
use crate::lang::schema::{Binding, Layout, Schema, Slot, columns_named, time_alias};

/// The first survey of a file covers this many rows. If a later row does not fit, a second survey covers all.
const FIRST_ROWS: usize = 256;

/// A stream cannot be read again, so its only survey covers this many blocks.
const FIRST_BLOCKS: usize = 16;

/// What a worker needs to parse and decode the blocks of one source.
pub struct OpenedSource<'a> {
    pub index: usize,
    pub format: Arc<SourceFormat<'a>>,
    /// For each column, whether it must be parsed.
    pub needed: Vec<bool>,
    /// Picks out the rows that are no usage, such as totals and those that `--where` leaves out.
    pub screen: RowClassifier,
    /// For each tariff, the columns of its fields, and the columns that are derived for it.
    pub layouts: Vec<(Arc<Layout>, Arc<Reshape>)>,
}

impl OpenedSource<'_> {
    pub fn has_ids(&self) -> bool {
        self.layouts.iter().any(|(layout, _)| layout.column(Slot::Id).is_some())
    }
}

/// Whether a text is a title that some tariff or flag knows. Readers use this to find the header.
pub fn is_title(plans: &[RatingPlan], title: &str) -> bool {
    let is_named = |wanted: &str| !columns_named(&[title.into()], wanted).is_empty();
    let of_plan = |RatingPlan { job, input }: &RatingPlan| {
        let named = input
            .mapping
            .renames
            .iter()
            .map(|(_, own)| own)
            .chain(input.mapping.roles.iter().map(|(_, own)| own));
        Layout::recognises(&job.tariff.schema, title)
            || named
                .chain(input.hints.filters.iter().map(|filter| &filter.column))
                .any(|own| is_named(own) || own.split('+').any(is_named))
    };
    !title.is_empty()
        && (plans.iter().any(of_plan)
            || time_alias(title).is_some()
            || ROLES.contains(&normalize_name(title).as_str())
            || title == "subject")
}

/// Whether a text is a choice or a place of some field. Readers use this to guess the encoding.
pub fn is_value(schema: &Schema, text: &str) -> bool {
    let mut lists = schema.fields.iter().filter(|field| {
        field.number().is_none() && !matches!(field.ty, crate::lang::schema::FieldType::Text)
    });
    lists.any(|field| field.read(text, None, &schema.locations).is_ok())
}

/// `Some(true)` for a column of times, `Some(false)` for one of numbers, and `None` for one that needs no
/// survey.
fn surveyed(schema: &Schema, binding: &Binding) -> Option<bool> {
    match binding.slot {
        Slot::Field(id) => schema.fields[id].number().map(|number| number.unit.is_date()),
        slot => slot.is_time().then_some(true),
    }
}

/// Finds the first cell that is not empty in the column with this index.
struct FirstCell(usize, String);

impl CellVisitor for FirstCell {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let mut own = (0..cells.len()).map(|row| cells.cell(row, self.0).trim_ascii());
        self.1 = String::from_utf8_lossy(own.find(|cell| !cell.is_empty()).unwrap_or_default()).into();
        false
    }
}

/// Shows rows to each tariff's survey, which learns how the numbers and dates of each column are written.
struct SourceSurveyor<'a> {
    screen: &'a RowClassifier,
    surveys: Vec<(&'a Schema, &'a Reshape, NotationSurvey)>,
    rows_left: usize,
}

impl CellVisitor for SourceSurveyor<'_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let (skipped, mut added) = (self.screen.classify(cells).skipped, CellGrid::default());
        let rows: Vec<usize> =
            (0..cells.len()).filter(|row| skipped.binary_search(row).is_err()).take(self.rows_left).collect();
        for (schema, reshape, survey) in &mut self.surveys {
            reshape.apply(schema, cells, &mut added);
            survey.observe(cells, (&added, reshape.width), &rows);
        }
        self.rows_left -= rows.len();
        self.rows_left > 0
    }
}

/// Opens one part of a source. Only a workbook has several: one for each sheet that the user names.
pub struct SourceOpener<'a, 'j, 's> {
    pub plans: &'j [RatingPlan<'j>],
    pub guide: Vocabulary<'a>,
    pub kept: &'a Arc<RetainedSource<'s>>,
    pub part: usize,
    /// Whether the survey covers the whole part, and not only its start.
    pub surveys_all: bool,
}

impl<'s> SourceOpener<'_, '_, 's> {
    /// Opens the part as the source numbered `index`, and binds its header with each tariff's binder in
    /// `columns`. Returns what the workers need, the rows, and for each tariff what messages need to point at
    /// a cell.
    pub fn open(
        &self,
        index: usize,
        columns: &mut [&mut ColumnBinder],
    ) -> Result<(OpenedSource<'s>, BlockReader<'s>, Vec<SourceInfo>), Error> {
        let (hints, guide) = (&self.plans[0].input.hints, self.guide);
        let study = if self.surveys_all {
            SchemaInference::of(self.kept, hints, guide)?
        } else {
            SchemaInference::default()
        };
        let mut rows = BlockReader::open(self.kept, self.part, &study, hints, guide)?;
        let (format, mut parser) = (rows.format.clone(), BlockParser::default());
        let width = format.header.cells.len();
        let (mut reshapes, mut infos) = (Vec::new(), Vec::new());
        for (RatingPlan { job, input }, columns) in self.plans.iter().zip(columns) {
            let (schema, mut info) = (&job.tariff.schema, SourceInfo::new(&format.name, &format.style));
            // An error in this block is ignored here, and reported when a worker parses the block.
            let mut first = |column| {
                let (mut cell, needed) =
                    (FirstCell(column, String::new()), Vec::from_iter((0..width).map(|own| own == column)));
                rows.peek(1)
                    .into_iter()
                    .flatten()
                    .for_each(|block| _ = parser.parse(&format, block, &needed, guide, &mut cell));
                cell.1
            };
            let reshape = Reshape::new(schema, &input.mapping, &format, &mut first)
                .map_err(|fault| info.point_at(fault.diagnostic(), &format.header, None))?;
            info.origins = reshape.origins();
            infos.push(columns.bind(schema, &reshape, info, &format.header)?);
            reshapes.push(reshape);
        }
        let origin = |info: &SourceInfo, slot| *info.origins.get(info.layout.column(slot)?)?;
        let column_of = |name: &str| {
            self.plans.iter().zip(&infos).find_map(|(RatingPlan { job, .. }, info)| {
                origin(info, Slot::named(&job.tariff.schema, name).ok()?)
            })
        };
        let mut screen = RowClassifier::new(&format, &hints.filters, column_of)?;
        screen.time = [Slot::Time, Slot::Start].into_iter().find_map(|slot| origin(&infos[0], slot));
        let mut needed = vec![false; width];
        let bound = infos
            .iter()
            .flat_map(|info| &info.layout.bindings)
            .map(|binding| binding.column)
            .filter(|column| *column < width);
        bound
            .chain(reshapes.iter().flat_map(Reshape::columns))
            .chain(screen.columns())
            .for_each(|column| needed[column] = true);

        let survey_of = |((RatingPlan { job, .. }, info), reshape): ((&'_ RatingPlan, &SourceInfo), _)| {
            let columns = info
                .layout
                .bindings
                .iter()
                .filter_map(|own| Some((own.column, surveyed(&job.tariff.schema, own)?)));
            (reshape, NotationSurvey::new(&format, columns))
        };
        let surveys = self.plans.iter().zip(&infos).zip(&reshapes).map(survey_of).zip(self.plans);
        let surveys = surveys
            .map(|((reshape, survey), RatingPlan { job, .. })| (&job.tariff.schema, reshape, survey))
            .collect();
        let mut surveyor = SourceSurveyor {
            screen: &screen,
            surveys,
            rows_left: if self.is_final() { usize::MAX } else { FIRST_ROWS },
        };
        self.survey(&mut rows, &study, &needed, &mut surveyor)?;
        for ((schema, _, survey), info) in surveyor.surveys.iter().zip(&mut infos) {
            let ways = survey.decide(hints, info, self.is_final())?;
            let bindings = info.layout.bindings.iter_mut().filter(|own| surveyed(schema, own).is_some());
            bindings.zip(ways).for_each(|(own, way)| (own.decimal, own.dates) = way);
        }
        let layouts = infos
            .iter()
            .zip(reshapes)
            .map(|(info, reshape)| (Arc::new(info.layout.clone()), Arc::new(reshape)))
            .collect();
        Ok((OpenedSource { index, format, needed, screen, layouts }, rows, infos))
    }

    /// Whether the survey is the last one, because opening the source again is impossible or would show
    /// nothing new.
    pub fn is_final(&self) -> bool {
        self.surveys_all || !self.kept.is_repeatable() || self.kept.table().is_some()
    }

    fn survey(
        &self,
        rows: &mut BlockReader,
        study: &SchemaInference,
        needed: &[bool],
        surveyor: &mut SourceSurveyor,
    ) -> Result<(), Diagnostic> {
        let (format, mut parser) = (rows.format.clone(), BlockParser::default());
        if !self.surveys_all {
            let mut blocks = rows.peek(if self.is_final() { FIRST_BLOCKS } else { 1 })?;
            return blocks.try_for_each(|block| parser.parse(&format, block, needed, self.guide, surveyor));
        }
        let mut again = BlockReader::open(
            self.kept,
            self.part,
            study,
            &ReadOptions { progress: None, ..self.plans[0].input.hints.clone() },
            self.guide,
        )?;
        while let Some(block) = again.next(Chunk::default())? {
            parser.parse(&again.format, &block, needed, self.guide, surveyor)?;
        }
        Ok(())
    }
}
