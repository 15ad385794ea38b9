"""The fields of nested structs, as dotted paths."""

from msgspec import inspect

_KINDS = {inspect.VarTupleType: "list", inspect.LiteralType: "str", inspect.EnumType: "str"}


def fields(shape, path, *, answer=False, within=()):
    """What is read has its need and its choices; what is answered has its type."""
    for struct in parts(shape):
        if isinstance(struct, inspect.StructType) and struct.cls not in within:
            for field in struct.fields:
                inner = f"{path}.{field.encode_name}"
                if answer:
                    yield f"{inner} {' '.join(sorted(kinds(field.type)))}"
                else:
                    yield f"{inner} {'required' if field.required else 'optional'}"
                for part in parts(field.type):
                    if isinstance(part, inspect.LiteralType):
                        yield from (f"{inner} = {value}" for value in part.values)
                yield from fields(field.type, inner, answer=answer, within=(*within, struct.cls))


def parts(shape):
    yield shape
    inner = [getattr(shape, name, None) for name in ("type", "item_type", "value_type")]
    for part in (*filter(None, inner), *getattr(shape, "types", ())):
        yield from parts(part)


def kinds(shape):
    return {
        _KINDS.get(type(part), type(part).__name__.removesuffix("Type").lower())
        for part in parts(shape)
        if not isinstance(part, inspect.Metadata | inspect.UnionType)
    }
