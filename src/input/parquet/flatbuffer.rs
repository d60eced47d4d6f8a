//! Reads the tables of a FlatBuffer, with every offset checked. The `flatbuffers` crate would need generated, unsafe
//! code.

/// One table of a FlatBuffer. A method returns `None` if the buffer is damaged.
#[derive(Clone, Copy)]
pub struct FlatTable<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> FlatTable<'a> {
    pub fn root(bytes: &'a [u8]) -> Option<FlatTable<'a>> {
        FlatTable { bytes, at: 0 }.follow(0)
    }

    fn load<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.bytes.get(at..)?.first_chunk().copied()
    }

    fn length(&self, at: usize) -> Option<usize> {
        u32::from_le_bytes(self.load(at)?).try_into().ok()
    }

    /// The object that the relative offset at `at` points to.
    fn follow(&self, at: usize) -> Option<FlatTable<'a>> {
        Some(FlatTable { bytes: self.bytes, at: at.checked_add(self.length(at)?)? })
    }

    /// The position of a field, from the table's vtable. `Some(None)` if the field is absent.
    fn place(&self, field: usize) -> Option<Option<usize>> {
        let back = isize::try_from(i32::from_le_bytes(self.load(self.at)?)).ok()?;
        let offsets = self.at.checked_add_signed(back.checked_neg()?)?;
        let short = |at: usize| self.load(at).map(|own| usize::from(u16::from_le_bytes(own)));
        let entry = 4 + 2 * field;
        let offset = if entry < short(offsets)? { short(offsets + entry)? } else { 0 };
        Some((offset > 0).then_some(self.at + offset))
    }

    /// The lowest byte of a numeric field, which is enough for an enum.
    pub fn byte(&self, field: usize, default: u8) -> Option<u8> {
        self.place(field)?.map_or(Some(default), |at| self.bytes.get(at).copied())
    }

    /// A field that is a table. `None` also if the field is absent.
    pub fn table(&self, field: usize) -> Option<FlatTable<'a>> {
        self.follow(self.place(field)??)
    }

    /// A string field, which is empty if absent.
    pub fn text(&self, field: usize) -> Option<&'a str> {
        let Some(at) = self.place(field)? else { return Some("") };
        let start = self.follow(at)?.at;
        let length = self.length(start)?;
        std::str::from_utf8(self.bytes.get(start + 4..)?.get(..length)?).ok()
    }

    /// A field that is a vector of tables, which is empty if absent.
    pub fn tables(&self, field: usize) -> Option<Vec<FlatTable<'a>>> {
        let Some(at) = self.place(field)? else { return Some(Vec::new()) };
        let start = self.follow(at)?.at;
        (0..self.length(start)?).map(|index| self.follow(start + 4 + 4 * index)).collect()
    }
}
