//! Splits a stream of server-sent events, in bounded memory.

const LONGEST_DATA: usize = 64 << 10;
const LONGEST_NAME: usize = 256;
const LONGEST_LINE: usize = LONGEST_DATA + "data: ".len() + 1;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Sse {
    pub event: Option<Vec<u8>>,
    pub id: Option<Vec<u8>>,
    pub data: Option<Vec<u8>>,
    pub is_truncated: bool,
}

#[derive(Default)]
pub(super) struct Splitter {
    line: Vec<u8>,
    next: Sse,
    after_carriage_return: bool,
    /// The start of the current event was missed.
    is_damaged: bool,
}

impl Splitter {
    pub fn push(&mut self, mut bytes: &[u8]) -> Vec<Sse> {
        let mut events = Vec::new();
        while let Some(first) = bytes.first() {
            if std::mem::take(&mut self.after_carriage_return) && *first == b'\n' {
                bytes = &bytes[1..];
                continue;
            }
            let end = memchr::memchr2(b'\r', b'\n', bytes);
            let part = &bytes[..end.unwrap_or(bytes.len())];
            self.line
                .extend(part.iter().take(LONGEST_LINE - self.line.len()));
            let Some(end) = end else { break };
            self.after_carriage_return = bytes[end] == b'\r';
            bytes = &bytes[end + 1..];
            events.extend(self.end_line());
        }
        events
    }

    /// Skips to the next event, since bytes were lost.
    pub fn resynchronise(&mut self) {
        *self = Self {
            line: b":".to_vec(),
            is_damaged: true,
            ..Self::default()
        };
    }

    pub fn held_bytes(&self) -> usize {
        self.line.len() + self.next.data.as_ref().map_or(0, Vec::len)
    }

    fn end_line(&mut self) -> Option<Sse> {
        let line = std::mem::take(&mut self.line);
        if line.is_empty() {
            let event = std::mem::take(&mut self.next);
            let is_whole = !std::mem::take(&mut self.is_damaged);
            return (is_whole && event != Sse::default()).then_some(event);
        }
        let (field, value) = line.split_at(memchr::memchr(b':', &line).unwrap_or(line.len()));
        let value = value
            .strip_prefix(b": ")
            .or(value.strip_prefix(b":"))
            .unwrap_or(value);
        let name = || (value.len() <= LONGEST_NAME).then(|| value.to_vec());
        match field {
            b"event" => self.next.event = name(),
            b"id" => self.next.id = name(),
            b"data" => self.add_data(value),
            _ => {}
        }
        None
    }

    fn add_data(&mut self, value: &[u8]) {
        let separator = self.next.data.is_some().then_some(b'\n');
        let data = self.next.data.get_or_insert_default();
        data.extend(separator);
        data.extend_from_slice(value);
        self.next.is_truncated |= data.len() > LONGEST_DATA;
        data.truncate(LONGEST_DATA);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn data(events: Vec<Sse>) -> Vec<String> {
        let texts = events.into_iter().map(|event| event.data.unwrap());
        texts.map(|data| String::from_utf8(data).unwrap()).collect()
    }

    #[test]
    fn splits_at_any_line_end_and_any_chunk_size() {
        let stream = b": ping\n\nevent: e\r\ndata: a\r\ndata:b\r\n\r\ndata\rdata:  c\r\rdata: half";
        for size in 1..stream.len() {
            let mut splitter = Splitter::default();
            let events: Vec<_> = stream.chunks(size).flat_map(|c| splitter.push(c)).collect();
            assert_eq!(events[0].event.as_deref(), Some(&b"e"[..]));
            assert_eq!(data(events), ["a\nb", "\n c"]);
        }
    }

    #[test]
    fn keeps_only_the_start_of_an_endless_event() {
        let mut splitter = Splitter::default();
        splitter.push(b"data: ");
        for _ in 0..100 {
            splitter.push(&[b'x'; 10_000]);
        }
        assert!(splitter.held_bytes() <= LONGEST_LINE);
        let event = splitter.push(b"\n\n").remove(0);
        assert!(event.is_truncated);
        assert_eq!(event.data.unwrap().len(), LONGEST_DATA);
    }

    #[test]
    fn drops_the_event_around_a_gap() {
        let mut splitter = Splitter::default();
        splitter.push(b"data: cut");
        splitter.resynchronise();
        assert_eq!(
            data(splitter.push(b"\ndata: rest\n\ndata: whole\n\n")),
            ["whole"]
        );
    }
}
