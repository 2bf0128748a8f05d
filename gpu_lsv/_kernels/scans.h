/* Looks through the bytes of a long text. The loops have no branch, so that the compiler makes vectors of them. */
typedef unsigned char Byte;

/* Printable characters, tabs and line ends. */
static int is_plain_ascii(const Byte *text, ptrdiff_t length) {
    Byte is_odd = 0;
    for (ptrdiff_t i = 0; i < length; i++) {
        const Byte c = text[i];
        is_odd |= ((Byte)(c - ' ') > '~' - ' ') & (c != '\t') & (c != '\n') & (c != '\r');
    }
    return !is_odd;
}

/* Whether a cell begins with 0 and another digit. */
static int has_leading_zeros(const Byte *text, ptrdiff_t length, Byte delimiter) {
    Byte is_found = 0;
    for (ptrdiff_t i = 0; i + 2 < length; i++) {
        const Byte c = text[i];
        const Byte separates = (c == delimiter) | (c == '\n') | (c == '\t') | (c == ' ') | (c == '"');
        is_found |= separates & (text[i + 1] == '0') & ((Byte)(text[i + 2] - '0') < 10);
    }
    return is_found;
}
