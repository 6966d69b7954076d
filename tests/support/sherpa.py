"""sherpa-onnx on scores of our choosing, through ONNX models that ignore the sound."""

from tests.support.oracles import ask

#: Both models look their frames up in one table. The offline one finds its utterance by the length
#: of the sound. The streaming one counts chunks in a state, and is given one utterance at a time.
_MODELS = """
import numpy as np, onnx.numpy_helper, onnx.parser

def save(text, metadata, **constants):
    model = onnx.parser.parse_model('<ir_version: 8, opset_import: ["" : 13]>' + text)
    for name, value in constants.items():
        model.graph.initializer.append(onnx.numpy_helper.from_array(np.asarray(value), name))
    onnx.helper.set_model_props(model, metadata)
    onnx.save(model, f"{folder}/model.onnx")
    return f"{folder}/model.onnx"

utterances = [scores.astype("f4") for scores in np.load(scores).values()]
width, tokens = utterances[0].shape[1], f"{folder}/sherpa-tokens.txt"
with open(tokens, "w") as file:
    file.writelines(f"{'<blk>' if n == blank else f't{n}'} {n}\\n" for n in range(width))
answer = []
"""
_OFFLINE = """
S, ends = sherpa_onnx, np.cumsum([0] * 11 + [len(scores) for scores in utterances])
model = save(
    f'''offline (float[N, T, 80] x, int64[N] n) => (float[1, U, {width}] y, int64[1] m) {{
        first = Gather(starts, n)
        last = Gather(ends, n)
        y = Slice(table, first, last, axes)
        m = Sub(last, first)
    }}''',
    {}, table=np.concatenate(utterances)[None], starts=ends[:-1], ends=ends[1:], axes=[1],
)
recognizer = S.offline_recognizer._Recognizer(S.OfflineRecognizerConfig(
    model_config=S.OfflineModelConfig(
        zipformer_ctc=S.OfflineZipformerCtcModelConfig(model=model), tokens=tokens
    ),
    ctc_fst_decoder_config=S.OfflineCtcFstDecoderConfig(graph=graph),
))
for number in range(len(utterances)):
    stream = recognizer.create_stream()
    stream.accept_waveform(16000, np.zeros(160 * (10 + number), "f4"))
    recognizer.decode_stream(stream)
    answer.append(stream.result.words)
"""
_ONLINE = """
ranks = [3, 4, 3, 3, 3, 3, 4]
def states(letter):
    shapes = (", ".join("?" * rank) for rank in ranks)
    return "".join(f"float[{shape}] {letter}{n}, " for n, shape in enumerate(shapes))
sizes = '''encoder_dims query_head_dims value_head_dims num_heads num_encoder_layers
    cnn_module_kernels left_context_len'''.split()
metadata = dict.fromkeys(sizes, "4") | {"num_encoder_layers": "1", "model_type": "zipformer2"}
for scores in utterances:
    model = save(
        f'''online (float[N, T, 80] x, {states("s")} int64[1] first)
            => (float[1, U, {width}] y, {states("t")} int64[1] last) {{
            last = Add(first, chunk)
            y = Slice(table, first, last, axes)
            {" ".join(f"t{n} = Identity(s{n})" for n in range(len(ranks)))}
        }}''',
        metadata | {"T": "4", "decode_chunk_len": "4"}, table=scores[None], chunk=[4], axes=[1],
    )
    recognizer = sherpa_onnx.OnlineRecognizer.from_zipformer2_ctc(tokens, model, ctc_graph=graph)
    stream = recognizer.create_stream()
    stream.accept_waveform(16000, np.zeros(160 * len(scores) + 16000, "f4"))
    for _ in range(0, len(scores), 4):
        recognizer.decode_stream(stream)
    answer.append(recognizer.get_result_all(stream).words)
"""


def sherpa_words(graph, scores, blank, *, online=False):
    """Return the word labels for each matrix of the `.npz` file `scores`, given a `TLG.fst`."""
    code = _MODELS + (_ONLINE if online else _OFFLINE)
    values = {"graph": graph, "scores": scores, "blank": blank, "folder": scores.parent}
    return ask("sherpa_onnx", code, **values)
